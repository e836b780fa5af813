"""Text as people save it."""

import codecs
import hashlib
from pathlib import Path

from ..errors import InputError

LARGEST_SHEET_BYTES = 300_000_000


def read_limited(path: Path, limit_bytes: int) -> bytes:
    """The contents of a user's file, or a message that says why not."""
    try:
        with path.open("rb") as file:
            content = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > limit_bytes:
        raise InputError(f"{path} is larger than the limit of {limit_bytes / 1e6:g} MB")
    return content


def unicode_encoding(content: bytes) -> str:
    """UTF-32, UTF-16 or UTF-8, by byte-order mark or by where the zero bytes lie."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return "utf-8-sig"


def unicode_text(content: bytes, source: object) -> str:
    """The text, with line ends as on Unix."""
    try:
        text = content.decode(unicode_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: not Unicode text. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def sheet_digest(path: Path) -> str:
    return hashlib.sha256(read_limited(path, LARGEST_SHEET_BYTES)).hexdigest()

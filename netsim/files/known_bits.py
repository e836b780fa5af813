"""The bits that a recording's bursts are known to carry."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..gsm.burst import BURST_BITS, TRAINING
from ..gsm.midambles import midamble_of
from ..numerics.arrays import Ints
from ..runtime.storage import read_arrays
from .sigmf_bursts import MOST_BURSTS, bit_text
from .sigmf_metadata import annotated_bursts, is_sigmf
from .text_files import read_limited, unicode_encoding

_LARGEST_BYTES = 200_000_000
_COMMENT = re.compile(r"^\s*#(?!.*[01]{148}).*")
_BETWEEN_BITS = re.compile(r"[\s,;|\"'\[\]]")


def read_known_bits(path: Path) -> Ints:
    """Bits (bursts, 148) from SigMF annotations, .npy or .npz, a byte each, text or a CSV file."""
    if is_sigmf(path):
        return annotated_bits(annotated_bursts(path), path)
    content = read_limited(path, _LARGEST_BYTES)
    if content.startswith(b"PK\x03\x04"):
        if "bits" not in (arrays := read_arrays(path) if path.suffix.lower() == ".npz" else {}):
            raise InputError(f"{path} has no array 'bits'. Save a workbook as CSV.")
        return checked_bits(arrays["bits"], path)
    if content.startswith(b"\x93NUMPY"):
        try:
            array = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError) as error:
            raise InputError(f"{path} is damaged, or no array of numbers ({error})") from None
        return checked_bits(array, path)
    if not content.translate(None, b"\0\1"):
        return checked_bits(np.frombuffer(content, np.uint8), path)
    return _from_text(content.decode(unicode_encoding(content), "replace"), path)


def annotated_bits(annotations: list[dict[str, Any]], path: Path) -> Ints:
    if not annotations:
        raise InputError(f"{path} has no annotations with netsim:bits")
    texts = ((number, each.get("netsim:bits")) for number, each in enumerate(annotations, 1))
    return _from_rows(texts, path, "annotation")


def checked_bits(values: Any, source: object) -> Ints:
    """Whole bursts with standard training sequences, as (bursts, 148)."""
    try:
        bits = np.asarray(values)
    except ValueError:
        raise InputError(f"{source}: the bursts differ in length") from None
    if not bits.size:
        raise InputError(f"{source} is empty: it holds no bits")
    if bits.size % BURST_BITS or (bits.ndim > 1 and bits.shape[-1] not in (1, BURST_BITS)):
        held = f"{bits.size:,} bits" if bits.ndim < 2 else f"the shape {bits.shape}"
        raise InputError(
            f"{source} has {held}. Give {BURST_BITS} bits a burst, tails and training included."
        )
    if bits.size > MOST_BURSTS * BURST_BITS:
        raise InputError(f"{source} holds more than the limit of {MOST_BURSTS:,} bursts")
    if bits.dtype.kind not in "biuf" or not np.isin(bits, (0, 1)).all():
        raise InputError(f"{source} holds values other than the bits 0 and 1")
    bits = np.array(bits, np.uint8).reshape(-1, BURST_BITS)
    for index in np.flatnonzero(midamble_of(bits[:, TRAINING]) < 0)[:1]:
        is_inverted = midamble_of(1 - bits[index : index + 1, TRAINING])[0] >= 0
        raise InputError(
            f"{source}, burst {index + 1}: bits 61 to 86, {bit_text(bits[index, TRAINING])}, are "
            "no training sequence of TS 45.002. "
            + ("They are inverted." if is_inverted else "Are the bits shifted, or differential?")
        )
    return bits


def _from_text(text: str, path: Path) -> Ints:
    # A comment keeps its line, for the numbers in messages. A row may begin with #N/A.
    lines = [_COMMENT.sub("", line) for line in re.split(r"\r\n?|\n", text)]
    for at, line in enumerate(lines[:50]):
        for separator in ",;\t|":
            header = [name.strip(' "').lower() for name in line.split(separator)]
            # A title such as "bits" may stand above the header.
            is_title = len(header) == 1 and any("bits" in each for each in lines[at + 1 : 50])
            if "bits" in header and not is_title:
                return _from_column(lines[at:], at, separator, path)
    digits = [
        (number, _BETWEEN_BITS.sub("", line).strip("\x1a")) for number, line in enumerate(lines, 1)
    ]
    for number, line in digits:
        if line.strip("01"):
            raise InputError(
                f"{path}, line {number}: '{line[:30]}' is not 0s and 1s. Give a line of "
                f"{BURST_BITS} bits a burst, a byte 0 or 1 a bit, or CSV with a column 'bits'."
            )
    digits = [(number, line) for number, line in digits if line]
    if any(len(line) == BURST_BITS for _, line in digits):
        return _from_rows(digits, path, "line")
    return checked_bits(_as_bits("".join(line for _, line in digits)), path)


def _from_column(lines: list[str], skipped: int, separator: str, path: Path) -> Ints:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        (_, header), *rows = [(skipped + reader.line_num, fields) for fields in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {skipped + reader.line_num}: {error}") from None
    header = [name.strip().lower() for name in header]
    if header.count("bits") != 1:
        raise InputError(f"{path} has {header.count('bits')} columns 'bits', and needs one")
    column = header.index("bits")
    texts = [
        (number, _BETWEEN_BITS.sub("", "".join(fields[column : column + 1])).lstrip("="))
        for number, fields in rows
        if any(field.strip("\x1a") for field in fields)
    ]
    return _from_rows([row for row in texts if row[1].lower() != "bits"], path, "line")


def _from_rows(rows: Iterable[tuple[int, object]], path: Path, unit: str) -> Ints:
    texts = []
    for number, text in rows:
        if not isinstance(text, str) or len(text) != BURST_BITS or text.strip("01"):
            hint = " A spreadsheet must keep the column as text." * (unit == "line")
            raise InputError(
                f"{path}, {unit} {number}: the bits must be {BURST_BITS} digits 0 or 1, not the "
                f"{len(str(text))} characters '{str(text)[:30]}'.{hint}"
            )
        texts.append(text)
    return checked_bits(_as_bits("".join(texts)), path)


def _as_bits(text: str) -> Ints:
    return np.frombuffer(text.encode(), np.uint8) - ord("0")

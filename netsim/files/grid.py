"""From the bytes of a CSV, TSV, gzip or xlsx file to rows of text."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ..errors import InputError
from ..text_files import LARGEST_SHEET_BYTES, read_limited, unicode_encoding

Row: TypeAlias = tuple[int, list[str]]
"""The row's number as an editor or a spreadsheet shows it, and its fields."""

MOST_ROWS = 3_000_000
MOST_COLUMNS = 2000

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_TOO_LARGE = f"unpacks to more than the limit of {LARGEST_SHEET_BYTES / 1e6:g} MB"


class Grid(NamedTuple):
    """One way to read a file: a separator, or a worksheet."""

    name: str
    rows: Callable[[], Iterator[Row]]
    is_worksheet: bool


def grids_in(path: Path, encoding: str | None, notes: list[str]) -> list[Grid]:
    content = read_limited(path, LARGEST_SHEET_BYTES)
    if content.startswith(b"\x1f\x8b"):
        content = _gunzipped(content, path)
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(content, path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old or password-protected Excel file: save it as xlsx or CSV"
        )
    text = _decoded(content, path, encoding, notes)
    return [
        Grid(name, partial(_csv_rows, text, separator, path), False)
        for separator, name in _SEPARATORS.items()
    ]


def _gunzipped(content: bytes, path: Path) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            unpacked = file.read(LARGEST_SHEET_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error})") from None
    if len(unpacked) > LARGEST_SHEET_BYTES:
        raise InputError(f"{path} {_TOO_LARGE}")
    return unpacked


def _decoded(content: bytes, path: Path, encoding: str | None, notes: list[str]) -> str:
    try:
        text = content.decode(encoding or unicode_encoding(content))
    except LookupError:
        raise InputError(
            f"'{encoding}' is not a known encoding: try utf-8, cp1252 or gb18030"
        ) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if (
            encoding
            or unicode_encoding(content) != "utf-8-sig"
            or content.startswith(b"\xef\xbb\xbf")
        ):
            raise InputError(
                f"{path}, row {line}: not {encoding or 'Unicode'} text. Give its --encoding."
            ) from None
        text = content.decode("cp1252", "replace")
        notes.append(
            f"{path.name} is not Unicode (row {line}), and was read as Windows-1252. If names look "
            "wrong, give its --encoding."
        )
    if "\0" in text:
        raise InputError(f"{path} is neither text nor xlsx: save it as CSV")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _csv_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True, strict=False
    )
    start = 1
    try:
        for fields in reader:
            if reader.line_num - start > 20:
                raise csv.Error("a quotation mark is not closed")
            yield start, [_tidy(field) for field in fields]
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {start}: {error}") from None


def _worksheets(content: bytes, path: Path) -> list[Grid]:
    import openpyxl

    # openpyxl reports a damaged file through whichever exception its parsers happen to meet.
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        with warnings.catch_warnings(action="ignore"):
            book = size <= LARGEST_SHEET_BYTES and openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
    except Exception as error:
        raise InputError(
            f"{path} is a damaged workbook, or a zip file that is none ({error})"
        ) from None
    if not book:
        raise InputError(f"{path} {_TOO_LARGE}")

    def rows(name: str) -> Iterator[Row]:
        try:
            book[name].reset_dimensions()
            for number, values in enumerate(book[name].iter_rows(values_only=True), 1):
                yield number, [_as_text(value) for value in values[:MOST_COLUMNS]]
        except Exception as error:
            raise InputError(f"{path}, sheet {name} is damaged ({error})") from None

    return [Grid(sheet.title, partial(rows, sheet.title), True) for sheet in book.worksheets]


def _as_text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else _tidy(str(value))


def _tidy(field: str) -> str:
    """Without outer spaces, or the ="..." that keeps a spreadsheet from converting it."""
    field = field.strip()
    if not field.isascii():
        field = field.replace("\xa0", " ").strip("\u200b\ufeff ")
    return re.sub(r'^="(.*)"$', r"\1", field) if field.startswith("=") else field

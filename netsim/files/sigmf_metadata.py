"""A SigMF recording, as a pair of files or as an archive (SigMF 1.2)."""

import hashlib
import json
import math
import tarfile
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ..errors import InputError, listed
from .iq_samples import (
    Capture,
    Recording,
    checked_datatype,
    component_type,
    size_of,
    whole_samples,
)
from .sigmf_bursts import ARCHIVE, DATA, EXTENSION, METADATA
from .text_files import read_limited, unicode_text

_LARGEST_METADATA_BYTES = 200_000_000


class _Dataset(NamedTuple):
    file: Path
    first_byte: int
    size_bytes: int


def is_sigmf(path: Path) -> bool:
    return path.suffix.lower() in (ARCHIVE, METADATA, DATA)


def read_sigmf(path: Path) -> Recording:
    """`path` is an archive, or either file of a pair."""
    metadata, members = _metadata(path)
    about = metadata["global"]
    if "core:datatype" not in about:
        raise InputError(f"{path}: its metadata lack core:datatype")
    datatype = checked_datatype(about["core:datatype"], f"{path}: core:datatype")
    if _count(path, about, "core:num_channels", 1) != 1:
        raise InputError(f"{path} has {about['core:num_channels']} channels. Save one on its own.")
    for extension in _objects(path, about, "core:extensions"):
        if extension.get("optional") is False and extension.get("name") != EXTENSION["name"]:
            raise InputError(
                f"{path} needs the SigMF extension '{extension.get('name')}', which netsim lacks"
            )
    dataset = _dataset(path, about, members)
    captures = _captures(path, metadata, dataset, datatype)
    if "core:sha512" in about and _sha512(dataset) != str(about["core:sha512"]).lower():
        raise InputError(
            f"{path}: the samples do not have the checksum in core:sha512, so they are damaged or "
            "another recording's. If you changed them on purpose, remove that key."
        )
    rate_hz = _number(path, about, "core:sample_rate")
    return Recording(path, dataset.file, datatype, rate_hz, captures, _ours(path, metadata))


def annotated_bursts(path: Path) -> list[dict[str, Any]]:
    """The annotations that hold bits. The samples need not be there."""
    return _ours(path, _metadata(path)[0])


def _metadata(path: Path) -> tuple[dict[str, Any], dict[str, _Dataset] | None]:
    """With the files beside it by name, if it lies in an archive."""
    members = None
    if path.suffix.lower() == ARCHIVE:
        content, members = _unpacked(path)
    else:
        file = path if path.suffix.lower() == METADATA else path.with_suffix(METADATA)
        if size_of(path) and not file.exists():
            raise InputError(f"{path} lacks its metadata: {file.name} must lie beside it")
        content = read_limited(file, _LARGEST_METADATA_BYTES)
    if not content.strip():
        raise InputError(f"{path}: its metadata are empty")
    text = unicode_text(content, path)
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: its metadata are not JSON ({error})") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError(f"{path}: its metadata are not SigMF, as they have no object 'global'")
    return metadata, members


def _unpacked(path: Path) -> tuple[bytes, dict[str, _Dataset]]:
    """Nothing is extracted: the samples are read where they lie."""
    if not size_of(path):
        raise InputError(f"{path} is empty")
    try:
        with tarfile.open(path, "r:") as archive:
            files = {
                PurePosixPath(entry.name): entry
                for entry in archive
                if entry.isfile() and not PurePosixPath(entry.name).name.startswith("._")
            }
            found = [name for name in files if name.suffix == METADATA]
            if len(found) != 1:
                raise InputError(
                    f"{path} holds {listed(found) or f'no {METADATA} file'}. Unpack it with tar, "
                    "and give one recording."
                )
            if files[found[0]].size > _LARGEST_METADATA_BYTES:
                raise InputError(f"{path}: its metadata exceed {_LARGEST_METADATA_BYTES:,} bytes")
            content = archive.extractfile(files[found[0]]).read()  # type: ignore[union-attr]
    except (tarfile.TarError, EOFError) as error:
        raise InputError(
            f"{path} is cut short, compressed or no tar archive ({error}). Unpack it, and give "
            f"its {METADATA} file."
        ) from None
    beside = {
        name.name: _Dataset(path, entry.offset_data, entry.size)
        for name, entry in files.items()
        if name.parent == found[0].parent and not entry.issparse()
    }
    return content, beside


def _dataset(path: Path, about: dict[str, Any], members: dict[str, _Dataset] | None) -> _Dataset:
    own = next((Path(name) for name in members or () if name.endswith(METADATA)), path)
    name = str(about.get("core:dataset") or own.with_suffix(DATA).name)
    if Path(name).name != name:
        raise InputError(f"{path}: core:dataset must name a file beside it, not '{name}'")
    if members is None and (file := path.with_name(name)).exists():
        return _Dataset(file, 0, size_of(file))
    if members and name in members:
        return members[name]
    only = " It says core:metadata_only." * (about.get("core:metadata_only") is True)
    raise InputError(f"{path} lacks its samples: {name} must lie beside the metadata.{only}")


def _captures(
    path: Path, metadata: dict[str, Any], dataset: _Dataset, datatype: str
) -> list[Capture]:
    about = metadata["global"]
    segments = _objects(path, metadata, "captures") or [{"core:sample_start": 0}]
    starts = [_count(path, each, "core:sample_start") for each in segments]
    # Indices count from core:offset, but many programs count a capture's from the file's start.
    if starts[0] >= (offset := _count(path, about, "core:offset", 0)):
        starts = [start - offset for start in starts]
    if starts[0]:
        segments, starts = [{}, *segments], [0, *starts]
    headers = [_count(path, each, "core:header_bytes", 0) for each in segments]
    others = sum(headers) + _count(path, about, "core:trailing_bytes", 0)
    samples = whole_samples(path, dataset.size_bytes - others, datatype)
    if starts != sorted(starts):
        raise InputError(f"{path}: its captures are not in the order of core:sample_start")
    if starts[-1] > samples:
        raise InputError(
            f"{path} is cut short: a capture starts at sample {starts[-1]:,} of {samples:,}"
        )
    captures, byte, lost = [], dataset.first_byte, 0
    stops = [*starts[1:], samples]
    for segment, start, stop, header in zip(segments, starts, stops, headers, strict=True):
        before, lost = lost, _count(path, segment, "core:global_index", start + lost) - start
        frequency_hz = _number(path, segment, "core:frequency")
        captures.append(Capture(start, stop, byte + header, frequency_hz, lost != before))
        byte += header + (stop - start) * 2 * component_type(datatype).itemsize
    return captures


def _ours(path: Path, metadata: dict[str, Any]) -> list[dict[str, Any]]:
    for extension in _objects(path, metadata["global"], "core:extensions"):
        version = str(extension.get("version"))
        if extension.get("name") == EXTENSION["name"] and not version.startswith("1."):
            raise InputError(f"{path} has annotations of version {version}: use a newer netsim")
    offset = _count(path, metadata["global"], "core:offset", 0)
    return [
        each | {"core:sample_start": _count(path, each, "core:sample_start") - offset}
        for each in _objects(path, metadata, "annotations")
        if any(key.startswith("netsim:") for key in each)
    ]


def _sha512(dataset: _Dataset) -> str:
    checksum = hashlib.sha512()
    with dataset.file.open("rb") as file:
        file.seek(dataset.first_byte)
        for left in range(dataset.size_bytes, 0, -(1 << 22)):
            checksum.update(file.read(min(left, 1 << 22)))
    return checksum.hexdigest()


def _objects(path: Path, holder: dict[str, Any], key: str) -> list[dict[str, Any]]:
    found = holder.get(key) or []
    # Before version 1.0, the extensions were one object, which says nothing that is needed.
    if key == "core:extensions" and isinstance(found, dict):
        return []
    if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
        raise InputError(f"{path}: {key} must be a list of objects")
    return found


def _number(path: Path, holder: dict[str, Any], key: str) -> float | None:
    if (value := holder.get(key)) is None:
        return None
    if type(value) not in (int, float) or not abs(value) < 2**63 or math.isnan(value):
        raise InputError(f"{path}: {key} must be a number, not {value!r}")
    return float(value)


def _count(path: Path, holder: dict[str, Any], key: str, default: int | None = None) -> int:
    value: Any = holder.get(key, default)
    if type(value) not in (int, float) or not 0 <= value < 2**63 or value % 1:
        raise InputError(f"{path}: {key} must be a whole number from 0, not {value!r}")
    return int(value)

"""A user's IQ recording, whatever its format."""

import math
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, option
from .iq_samples import Capture, Recording, checked_datatype, size_of, whole_samples
from .sigmf_bursts import METADATA
from .sigmf_metadata import is_sigmf, read_sigmf

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 270e3, 125e6

# Any other name stands for cf32_le.
_BY_SUFFIX = {
    **dict.fromkeys((".cf64", ".fc64"), "cf64_le"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16_le"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    ".cu8": "cu8",
}
_OTHER_FORMATS = {
    b"RIFF": "a WAV file",
    b"RF64": "a WAV file",
    b"\x93NUMPY": "a numpy file",
    b"PK\x03\x04": "a zip or npz file",
    b"\x1f\x8b\x08\x00": "compressed",
    b"\x1f\x8b\x08\x08": "compressed",
    b"\xfd7zXZ": "compressed",
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
}
# A rate is often rounded when it is typed.
_SAME_RATE = 1e-5


def open_recording(path: Path, rate_hz: float | None, datatype: str | None) -> Recording:
    """SigMF, or bare samples. What is given must agree with the metadata; the rate may be None."""
    if datatype is not None:
        datatype = checked_datatype(datatype, option("datatype"))
    if not path.exists() and (described := Path(f"{path}{METADATA}")).exists():
        path = described
    recording = read_sigmf(path) if is_sigmf(path) else _bare(path, datatype)
    if datatype not in (None, recording.datatype):
        raise InputError(
            f"{path} is {recording.datatype} by its metadata, against "
            f"{option('datatype', datatype)}. Leave that out, or mend core:datatype."
        )
    if recording.rate_hz is None:
        recording = replace(recording, rate_hz=rate_hz)
    elif rate_hz is not None and not is_same_rate(rate_hz, recording.rate_hz):
        raise InputError(
            f"{path} has {recording.rate_hz:,.10g} samples a second by its metadata, against "
            f"{option('rate_hz')} {rate_hz:,.10g}. Leave that out, or mend core:sample_rate."
        )
    rate_hz = recording.rate_hz
    if rate_hz is not None and not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"{path}: a rate of {rate_hz:,.10g} Hz is too {'high' if rate_hz > 1e6 else 'low'}. "
            f"It must be from {LOWEST_RATE_HZ:,.0f} Hz, a sample per symbol, to "
            f"{HIGHEST_RATE_HZ:,.0f} Hz."
        )
    return recording


def is_same_rate(first_hz: float, second_hz: float) -> bool:
    return math.isclose(first_hz, second_hz, rel_tol=_SAME_RATE)


def _bare(path: Path, datatype: str | None) -> Recording:
    size_bytes = size_of(path)
    with path.open("rb") as file:
        head = file.read(256)
    kind = next((kind for mark, kind in _OTHER_FORMATS.items() if head.startswith(mark)), None)
    datatype = datatype or _BY_SUFFIX.get(path.suffix.lower(), "cf32_le")
    if len(head) > 16 and "f" in datatype and all(9 <= byte < 127 for byte in head):
        kind = kind or "text"
    if kind:
        raise InputError(
            f"{path} is {kind}. Give SigMF or bare samples, as numpy writes them with "
            "samples.astype('<c8').tofile(name)."
        )
    samples = whole_samples(path, size_bytes, datatype)
    return Recording(path, path, datatype, None, [Capture(0, samples, 0)])

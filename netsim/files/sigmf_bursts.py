"""Bursts written as a SigMF recording, which a signal generator can play."""

import hashlib
import json
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..contracts import ReceivedBursts
from ..errors import InputError
from ..gsm.burst import BURST_BITS, TRAINING
from ..gsm.constants import SYMBOL_RATE_HZ
from ..numerics.arrays import Complexes, Ints
from ..runtime.storage import replacing

ARCHIVE, METADATA, DATA = ".sigmf", ".sigmf-meta", ".sigmf-data"
EXTENSION = {"name": "netsim", "version": "1.0.0", "optional": True}
WINDOW_RATE_HZ = 2 * SYMBOL_RATE_HZ
MOST_BURSTS = 100_000

_FRAME_SAMPLES = 2500
_FRAMES_AT_ONCE = 1024


def write_sigmf(path: str | Path, bursts: ReceivedBursts, bits: Ints, description: str) -> Path:
    """Write `bursts` with their `bits` (bursts, 148), and return the file to open.

    A name that ends in .sigmf gives an archive, and one in .sigmf-meta or .sigmf-data a pair.
    Each window of 164 symbols is longer than a time slot, so it opens a TDMA frame of its own,
    as one call's bursts do, and the other slots are silent. The samples are scaled by a power of
    two, which changes no digit, so that I and Q stay within +-1.
    """
    path, bits, samples = Path(path), np.asarray(bits), np.asarray(bursts.samples, np.complex64)
    _check(path, samples, bits)
    metadata = {
        "global": {
            "core:datatype": "cf32_le",
            "core:sample_rate": WINDOW_RATE_HZ,
            "core:version": "1.2.0",
            "core:description": description,
            "core:recorder": "netsim",
            "core:extensions": [EXTENSION],
        },
        "captures": [{"core:sample_start": 0}],
        "annotations": [_annotation(index, row, bursts) for index, row in enumerate(bits)],
    }
    if path.suffix.lower() != ARCHIVE:
        with replacing(path.with_suffix(METADATA)) as text, replacing(path.with_suffix(DATA)) as iq:
            _write_pair(text, iq, metadata, samples)
        return path.with_suffix(METADATA)
    with replacing(path) as draft, tempfile.TemporaryDirectory(dir=path.parent) as folder:
        pair = [Path(folder, path.stem + suffix) for suffix in (METADATA, DATA)]
        _write_pair(pair[0], pair[1], metadata, samples)
        with tarfile.open(draft, "w", format=tarfile.PAX_FORMAT) as archive:
            for file in pair:
                # A bare entry has no owner or date, so the same bursts give the same bytes.
                entry = tarfile.TarInfo(f"{path.stem}/{file.name}")
                entry.size = file.stat().st_size
                with file.open("rb") as content:
                    archive.addfile(entry, content)
    return path


def bit_text(bits: Ints) -> str:
    """Such as "0010"."""
    return (np.asarray(bits, np.uint8) + ord("0")).tobytes().decode()


def _check(path: Path, samples: Complexes, bits: Ints) -> None:
    if path.suffix.lower() not in (ARCHIVE, METADATA, DATA):
        raise InputError(f"{path}: end the name in {ARCHIVE}, or in {METADATA} for a pair of files")
    if not 1 <= len(samples) <= MOST_BURSTS:
        raise InputError(
            f"{path}: SigMF takes 1 to {MOST_BURSTS:,} bursts, of 20 kB each, not {len(samples):,}"
        )
    if bits.shape != (len(samples), BURST_BITS) or not np.isin(bits, (0, 1)).all():
        raise InputError(f"{path}: the bits must be 0 or 1, of shape {(len(samples), BURST_BITS)}")
    if not (np.isfinite(samples).all() and samples.any()):
        raise InputError(f"{path}: the samples must be finite, and not all zero")


def _annotation(index: int, bits: Ints, bursts: ReceivedBursts) -> dict[str, Any]:
    own, partner = (
        (each < 0).astype(np.uint8) for each in (bursts.training, bursts.partner_training)
    )
    # A batch may hold the bursts of both users of a pair.
    if np.array_equal(bits[TRAINING], partner):
        partner = own
    return {
        "core:sample_start": index * _FRAME_SAMPLES,
        "core:sample_count": bursts.samples.shape[1],
        "core:label": "AQPSK" if bursts.aqpsk else "GMSK",
        "netsim:bits": bit_text(bits),
        "netsim:partner_training": bit_text(partner),
        "netsim:aqpsk": bool(bursts.aqpsk),
    }


def _write_pair(text: Path, iq: Path, metadata: dict[str, Any], samples: Complexes) -> None:
    peak = max(np.abs(samples.real).max(), np.abs(samples.imag).max())
    scale, checksum = np.float32(2.0 ** -np.ceil(np.log2(peak))), hashlib.sha512()
    with iq.open("wb") as file:
        for first in range(0, len(samples), _FRAMES_AT_ONCE):
            windows = samples[first : first + _FRAMES_AT_ONCE]
            frames = np.zeros((len(windows), _FRAME_SAMPLES), "<c8")
            frames[:, : windows.shape[1]] = scale * windows
            checksum.update(content := frames.tobytes())
            file.write(content)
    metadata["global"]["core:sha512"] = checksum.hexdigest()
    text.write_text(json.dumps(metadata, indent=1), "utf-8")

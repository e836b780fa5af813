"""Labelled bursts in a file: numpy's .npz, or SigMF."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..contracts import ReceivedBursts
from ..errors import InputError, option
from ..numerics.arrays import Ints
from ..runtime.storage import replacing
from .sigmf_bursts import ARCHIVE, DATA, METADATA, MOST_BURSTS, write_sigmf

FORMAT_VERSION = 1

_SIGMF_PAIR = (METADATA, DATA)
_SUFFIXES = (".npz", *_SIGMF_PAIR, ARCHIVE)


def files_for(path: Path, count: int, overwrite: bool) -> list[Path]:
    """The files that this name stands for, if so many bursts may be written to them."""
    if path.suffix not in _SUFFIXES:
        raise InputError(
            f"{path}: the name must end in .npz, or for SigMF in .sigmf-meta, .sigmf-data or .sigmf"
        )
    if path.suffix != ".npz" and count > MOST_BURSTS:
        raise InputError(f"{path}: SigMF takes up to {MOST_BURSTS:,} bursts, not {count:,}")
    files = list(map(path.with_suffix, _SIGMF_PAIR)) if path.suffix in _SIGMF_PAIR else [path]
    for file in files:
        if file.is_dir():
            raise InputError(f"{file} is a folder: give the name of a file")
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists: choose another name, or {option('overwrite', True)}")
    for folder in path.parents:
        if folder.is_file():
            raise InputError(f"{path} cannot be written, since {folder} is a file")
    return files


def write_labelled(
    path: Path, bursts: ReceivedBursts, bits: Ints, record: Mapping[str, Any]
) -> None:
    """`record` says how they were made, and is stored as JSON."""
    if path.suffix != ".npz":
        write_sigmf(path, bursts, bits, json.dumps(record))
        return
    # Noisy samples do not compress.
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(
            file,
            format_version=FORMAT_VERSION,
            record=json.dumps(record),
            bits=bits,
            **vars(bursts),
        )

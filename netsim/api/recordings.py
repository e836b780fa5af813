"""Receivers on recorded samples."""

import math
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ..errors import InputError, option
from ..extension.plugin_classes import Plugins
from ..files.iq_samples import Recording
from ..files.known_bits import annotated_bits, checked_bits, read_known_bits
from ..files.recordings import is_same_rate, open_recording
from ..files.sigmf_bursts import WINDOW_RATE_HZ, bit_text
from ..gsm.constants import CARRIER_SPACING_HZ
from ..link.waveform import WINDOW_SAMPLES
from ..numerics.arrays import Floats, Ints
from ..numerics.intervals import Estimate, with_bounds
from ..recording.bursts import MISSED, Wishes
from ..recording.cut_windows import cut_bursts
from ..recording.reception import received
from ..recording.stream import stream_bursts, tuners_of
from ..runtime.storage import digest, write_arrays
from ..studies.recording import recording_study
from ..studies.study import Study
from ..studies.workspace import Workspace
from .request import Options, Request, public, whole_number
from .results import Result

LONGEST_S = 60.0

# It takes GMSK and AQPSK, and cancels an interferer.
_REFERENCE_RECEIVER = "v-mic"
_NARROW_RATE_HZ = 420e3


@dataclass(frozen=True)
class RecordingResult(Result):
    """The outcome of `netsim.receive_recording`."""

    raw_ber: Estimate
    """The first receiver's, over the 114 payload bits of the compared bursts."""
    compared: int
    missed: int
    """Known bursts that could not be placed."""
    unmatched: int
    """Bursts that were received, but have no known bits."""
    receivers: pd.DataFrame
    """A row for each, with `bit_errors`, `raw_ber` and `raw_ber_with_missed`."""
    bursts: pd.DataFrame = field(repr=False)
    """A row per burst, with each receiver's `errors_NAME` and `bits_NAME`."""
    soft_bits: dict[str, Floats] = field(repr=False)
    """By receiver, (rows of `bursts`, 148), positive for 0; NaN for a missed burst."""


@public
def receive_recording(
    path: str | Path,
    receiver: Plugins,
    *,
    rate_hz: float | None = None,
    datatype: str | None = None,
    bits: str | Path | ArrayLike | None = None,
    carrier_hz: float = 0.0,
    training_code: int | None = None,
    training_set: int | None = None,
    aqpsk: bool | None = None,
    start_s: float = 0.0,
    duration_s: float | None = None,
    windows: bool | None = None,
    **options: Unpack[Options],
) -> RecordingResult:
    """Run one or more receivers on the bursts of an IQ recording, and count their bit errors.

    path: SigMF, as a pair or an archive, or bare samples.
    rate_hz, datatype: of bare samples. The type is SigMF's name; by default the file's ending
        tells it (.cu8, .cs8, .cs16), or else it is cf32_le.
    bits: the known bursts in the order of sending, as (bursts, 148) or as a file. By default
        those of netsim's SigMF annotations, or else the dummy burst.
    carrier_hz: the carrier's distance from the recording's centre, to within 60 kHz.
    training_code, training_set: take only these bursts. The set says which user of AQPSK.
    aqpsk: by default each burst's training sequence tells.
    start_s, duration_s: the part to search, of at most 60 s.
    windows: whether the file holds bursts that are cut as a receiver takes them, and are neither
        searched for nor corrected. By default only if netsim has annotated them.
    """
    request = Request(options, receiver)
    names = request.receivers()
    registry, parameters = request.workspace.registry, request.parameters()
    registry.check(parameters)
    choices = [registry.choose("receiver", name, parameters) for name in names]
    carrier_hz, start_s = _finite("carrier_hz", carrier_hz), _finite("start_s", start_s)
    rate_hz = None if rate_hz is None else _finite("rate_hz", rate_hz)
    recording = open_recording(Path(path), rate_hz, datatype)
    is_cut = bool(recording.annotations) if windows is None else bool(windows)
    recording = _with_rate(recording, is_cut)
    known, source = _known(bits, recording)
    wishes = Wishes(
        known,
        None if training_code is None else whole_number("training_code", training_code, 0, 7),
        None if training_set is None else whole_number("training_set", training_set, 1, 2),
        None if aqpsk is None else bool(aqpsk),
    )
    if is_cut:
        part = 0, len(recording)
        searching = {"carrier_hz": carrier_hz, "start_s": start_s, "duration_s": duration_s}
        for keyword in filter(searching.get, searching):
            request.ignored(option(keyword), "the windows are taken as they are")
    else:
        part = _part(recording, start_s, duration_s)
        _check_band(recording, carrier_hz, request.notes)
    for keyword in ("training_code", "training_set"):
        if known is not None and getattr(wishes, keyword) is not None:
            request.ignored(option(keyword), "the known bits hold the training sequence")
    if known is not None:
        wishes = Wishes(known, aqpsk=wishes.aqpsk)
    if options.get("cluster"):
        request.ignored(option("cluster"), "a recording is received where it lies")
    about: dict[str, Any] = {
        "recording": str(path),
        "datatype": recording.datatype,
        "rate_hz": recording.rate_hz,
        "duration_s": (part[1] - part[0]) / (recording.rate_hz or 1),
        "carrier_hz": 0.0 if is_cut else carrier_hz,
        "known_bits": source,
    }
    soft: dict[str, Floats] = {}

    def work(workspace: Workspace) -> Study:
        if is_cut:
            bursts = cut_bursts(recording, wishes)
        else:
            reference = registry.choose("receiver", _REFERENCE_RECEIVER, {}).make()
            tuners = tuners_of(recording, *part, carrier_hz)
            bursts = stream_bursts(tuners, wishes, reference, workspace.progress)
        users = [bursts.rows[key].to_numpy() for key in ("midamble", "aqpsk", "is_behind")]
        for done, choice in enumerate(choices):
            workspace.progress("Receiving", done / len(choices))
            soft[choice.name] = received(choice.make(), bursts.windows, *users)
            soft[choice.name][bursts.rows["status"] == MISSED] = np.nan
        registry.watch_imports()
        request.notes.extend(registry.notes)
        return recording_study(recording, bursts, soft, about)

    def attach(_: Study, folder: Path) -> None:
        write_arrays(folder / "soft_bits.npz", soft)

    details = about | {
        "names": names,
        "parameters": parameters,
        "samples": [recording.checked_digest(*part), part, is_cut, recording.captures],
        "bits": None if known is None else digest(bit_text(known)),
        "wishes": [wishes.training_code, wishes.training_set, wishes.aqpsk],
    }
    # The search multiplies many small matrices, which threads slow down on a busy machine.
    with threadpool_limits(1):
        study = request.answer("recording", recording.name.stem, None, details, work, attach)
    rows = [
        {key: row[key] for key in ("receiver", "bit_errors")}
        | with_bounds("raw_ber", row["raw_ber"])
        | with_bounds("raw_ber_with_missed", row["raw_ber_with_missed"])
        for row in study.findings["receivers"]
    ]
    return RecordingResult._of(study, receivers=pd.DataFrame(rows), soft_bits=soft)


def _finite(keyword: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{option(keyword)} must be a number, not {value!r}")
    return float(value)


def _with_rate(recording: Recording, is_cut: bool) -> Recording:
    name, rate_hz = recording.name, recording.rate_hz
    if is_cut and rate_hz is not None and not is_same_rate(rate_hz, WINDOW_RATE_HZ):
        raise InputError(
            f"{name} has a rate of {rate_hz:,.0f} Hz, but cut windows have {WINDOW_RATE_HZ:,.2f} "
            f"Hz. {option('windows', False)} searches for the bursts."
        )
    if is_cut:
        return replace(recording, rate_hz=WINDOW_RATE_HZ)
    if rate_hz is None:
        cut = f" If it holds windows that are cut already, add {option('windows', True)}."
        raise InputError(
            f"{name} does not tell its sample rate: give it, as in {option('rate_hz', 1000000)}."
            + cut * (len(recording) % WINDOW_SAMPLES == 0)
        )
    return recording


def _known(bits: str | Path | ArrayLike | None, recording: Recording) -> tuple[Ints | None, str]:
    """The known bits, and where they come from."""
    if isinstance(bits, str | Path):
        return read_known_bits(Path(bits)), str(bits)
    if bits is not None:
        return checked_bits(bits, option("bits")), "the given bits"
    if recording.annotations:
        return annotated_bits(recording.annotations, recording.name), "its annotations"
    return None, "dummy bursts"


def _part(recording: Recording, start_s: float, duration_s: float | None) -> tuple[int, int]:
    """The first sample to search, and the one after the last."""
    rate_hz = recording.rate_hz
    assert rate_hz
    name, whole_s = recording.name, len(recording) / rate_hz
    if not 0 <= start_s < whole_s:
        raise InputError(f"{name} lasts {whole_s:.6g} s, and {option('start_s')} must lie within")
    if duration_s is not None and _finite("duration_s", duration_s) <= 0:
        raise InputError(f"{option('duration_s')} must be above 0, not {duration_s}")
    length_s = min(whole_s - start_s, duration_s or math.inf)
    if length_s > LONGEST_S:
        raise InputError(
            f"{name} lasts {whole_s:,.0f} s, and at most {LONGEST_S:g} s are searched at once. "
            f"Choose a part with {option('start_s')} and {option('duration_s')}."
        )
    start = int(start_s * rate_hz)
    return start, min(start + max(round(length_s * rate_hz), 2), len(recording))


def _check_band(recording: Recording, carrier_hz: float, notes: list[str]) -> None:
    rate_hz = recording.rate_hz
    assert rate_hz
    if abs(carrier_hz) > (widest_hz := (rate_hz - CARRIER_SPACING_HZ) / 2):
        raise InputError(
            f"{option('carrier_hz')} is the carrier's distance from the centre of "
            f"{recording.name}, in Hz: within +-{widest_hz:,.0f} at its rate, not "
            f"{carrier_hz:,.10g}"
        )
    if rate_hz - 2 * abs(carrier_hz) < _NARROW_RATE_HZ:
        notes.append(
            f"{recording.name} holds less than {_NARROW_RATE_HZ / 2e3:g} kHz beside the carrier. "
            "A receiver that measures the noise there, as mic does, may do worse than it could."
        )

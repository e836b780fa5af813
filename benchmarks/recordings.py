"""The built-in receivers on real GSM bursts, and what the burst search costs on synthetic ones.

    python benchmarks/recordings.py FOLDER

FOLDER holds nb_chunk_tsc7.cfile and demodbits_tsc7.s8, from utils/va-test of osmo-trx, and
idle_bursts.cf32 with idle_bursts.csv: windows of 328 samples, cut from captures of the GSM Scanner
Project, and their bits. Their licences keep them out of netsim. It exits with 1 on any bit error.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import netsim
from netsim.extension.registry import Registry
from netsim.link.channel import profile
from netsim.recording.reception import received

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import air

RECEIVERS = "ceq,joint-mlse,mic,sic,v-mic"
REAL = [
    ("nb_chunk_tsc7.cfile", "demodbits_tsc7.s8", ["--rate", "1083333.33"], 1),
    ("idle_bursts.cf32", "idle_bursts.csv", ["--windows"], 232),
    ("idle_bursts.cf32", "idle_bursts.csv", ["--rate", "541666.67"], 232),
    ("idle_bursts.cf32", None, ["--rate", "541666.67"], 200),
]
BURSTS, OFFSET_HZ = 1000, 23_456.0


def real_bursts_are_right(folder: Path, scratch: Path) -> bool:
    is_right = True
    for samples, bits, options, expected in REAL:
        command = [sys.executable, "-m", "netsim", "recording", folder / samples, *options]
        command += ["--receiver", RECEIVERS, "--json", *(["--bits", folder / bits] if bits else [])]
        found = json.loads(subprocess.check_output(command, cwd=scratch))
        errors = {row["receiver"]: row["bit_errors"] for row in found["receivers"]}
        print(samples, *options, "against", bits or "the dummy burst")
        print(f"  {found['compared']} of {expected} bursts compared, bit errors {errors}")
        is_right &= found["compared"] == expected and not any(errors.values())
    return is_right


def search_against_truth(scratch: Path, snr_db: float, interferer_db: float | None) -> None:
    """mic in TU with hopping: after the search, and at the true time and offset."""
    rng, channel = np.random.default_rng(1), profile("TU")
    places, delays = 50 + air.FRAME * np.arange(BURSTS), np.array(channel.delays_us) * 0.270833

    def signal(bits: np.ndarray, snr_db: float) -> np.ndarray:
        way = {"gains": channel.draw(BURSTS, rng), "delays": delays}
        return air.on_air(bits, places, 2 * air.SYMBOL_RATE_HZ, rng, snr_db, OFFSET_HZ, **way)

    samples = signal(bits := air.random_bursts(BURSTS, rng), snr_db)
    if interferer_db is not None:
        samples += 10 ** (-interferer_db / 20) * signal(air.random_bursts(BURSTS, rng, 5), 200)
    path, start = air.saved(scratch / "tu.cf32", samples), time.process_time()
    result = netsim.receive_recording(path, "mic", rate_hz=2 * air.SYMBOL_RATE_HZ, bits=bits)
    cpu_s, summary = time.process_time() - start, result.to_dict()
    samples *= np.exp(-1j * np.pi * OFFSET_HZ / air.SYMBOL_RATE_HZ * np.arange(len(samples)))
    windows = samples[(2 * places - 12).astype(int)[:, None] + np.arange(328)].astype(np.complex64)
    mic = Registry().choose("receiver", "mic", {}).make()
    soft = received(mic, windows, np.full(BURSTS, 3), *np.zeros((2, BURSTS), bool))
    true = ((soft < 0) != bits)[:, np.r_[3:60, 88:145]].mean()
    found = result.bursts.query("status == 'found'")["errors_mic"].mean() / 114
    print(
        f"SNR {snr_db:g} dB, C/I {interferer_db}: BER {result.raw_ber.value:.2%} against "
        f"{true:.2%} at the true time and offset ({found:.2%} in the {summary['found']} found "
        f"bursts alone); {result.missed} missed, offset off by "
        f"{summary['frequency_offset_hz'] - OFFSET_HZ:.0f} "
        f"Hz, {cpu_s / summary['duration_s']:.2f} CPU s a second"
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as name:
        passed = real_bursts_are_right(Path(sys.argv[1]).resolve(), Path(name))
        for case in ((15, None), (8, None), (2, None), (30, 0)):
            search_against_truth(Path(name), *case)
    sys.exit(not passed)

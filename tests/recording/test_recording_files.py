"""SigMF, bare samples and known bits: read, written and refused."""

import json
import tarfile

import air
import numpy as np
import pytest
from netsim_receivers.v_mic import VMic

import netsim
from netsim.files.iq_samples import DATATYPES
from netsim.files.known_bits import read_known_bits
from netsim.files.recordings import open_recording
from netsim.files.sigmf_bursts import write_sigmf
from netsim.link.detection import soft_bits
from netsim.link.signals import as_received, random_bits, wanted_symbols
from netsim.link.waveform import transmit, white_noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAYLOAD = np.r_[3:60, 88:145]


def simulated(rng, scpir_db, snr_db, count=12):
    sent = wanted_symbols(random_bits(count, rng), scpir_db, rng)
    samples = 10 ** (snr_db / 20) * transmit(sent, np.ones((count, 1)), (0.0,))
    return as_received(samples + white_noise(count, rng), scpir_db is not None), sent.bits


@pytest.mark.parametrize("datatype", DATATYPES)
def test_each_datatype_is_read_around_headers_and_a_trailer(datatype, tmp_path):
    parts, size = np.array([0.5, -0.25, -1, 0.125, 0, 0.75]), int(datatype[2:4].rstrip("_")) // 8
    order = "big" if datatype.endswith("be") else "little"
    if datatype[1] == "f":
        content = parts.astype(np.dtype(f"f{size}").newbyteorder(order)).tobytes()
    else:
        counts = (parts + (datatype[1] == "u")) * 2 ** (8 * size - 1)
        content = b"".join(int(n).to_bytes(size, order, signed=datatype[1] == "i") for n in counts)
    content = b"abc" + content[: 2 * size] + b"defgh" + content[2 * size :] + b"z"
    about = {"datatype": datatype, "dataset": "x.dat", "trailing_bytes": 1}
    captures = [{"sample_start": 0, "header_bytes": 3}, {"sample_start": 1, "header_bytes": 5}]
    path = air.sigmf_pair(tmp_path / "x.sigmf-meta", content, about, captures)
    recording = open_recording(path, 1e6, None)
    assert recording.read(0, len(recording)).tolist() == parts.view(complex).tolist()


@pytest.mark.parametrize(("name", "scpir_db"), [("a.sigmf", -4.0), ("a.b.sigmf-data", None)])
def test_written_bursts_come_back_with_the_same_errors(name, scpir_db, tmp_path, rng):
    bursts, bits = simulated(rng, scpir_db, 3)
    result = netsim.receive_recording(write_sigmf(tmp_path / name, bursts, bits, ""), "v-mic")
    direct = soft_bits(VMic(), bursts)
    assert result.soft_bits["v-mic"] == pytest.approx(direct, rel=0.01, abs=0.01)
    assert result.raw_ber.value == ((direct < 0) != bits)[:, PAYLOAD].mean() > 0
    assert np.diff(result.bursts["time_s"]) == pytest.approx(0.06 / 13, abs=2e-8)


def test_the_reference_library_takes_our_files_and_we_take_its(tmp_path, rng):
    sigmf = pytest.importorskip("sigmf")
    bursts, bits = simulated(rng, None, 20, 3)
    for name in ("ours.sigmf", "ours.sigmf-meta"):
        theirs = sigmf.fromfile(str(write_sigmf(tmp_path / name, bursts, bits, "Three bursts")))
        theirs.validate()
        samples = theirs.read_samples()
        assert np.array_equal(2 * samples.reshape(3, 2500)[:, :328], bursts.samples)
    theirs.archive(str(tmp_path / "theirs.sigmf"))
    assert netsim.receive_recording(tmp_path / "theirs.sigmf", "mic").compared == 3


def test_a_played_file_that_is_recorded_in_its_loop_is_matched_with_its_bits(cli, tmp_path, rng):
    bursts, bits = simulated(rng, 0.0, 30, 4)
    played = write_sigmf(tmp_path / "played.sigmf-meta", bursts, bits, "")
    stream = np.tile(np.fromfile(played.with_suffix(".sigmf-data"), "<c8"), 2)[4000:]
    stream = stream * np.exp(0.1j * np.arange(len(stream)))
    (np.rint(100 * stream.view(float) + 127.5)).astype(np.uint8).tofile("heard.cu8")
    (tmp_path / "mine.py").write_text(
        "import netsim\nfrom netsim_receivers.v_mic import VMic\n"
        "class Mine(VMic):\n    'Wrong on purpose.'\n"
        "    def detect(self, bursts): return -super().detect(bursts)\n"
        "@netsim.hookimpl\ndef netsim_receivers(): return {'mine': Mine}\n"
    )
    options = "--rate", 541_666.67, "--bits", played, "--plugin", "mine.py", "--jobs", 1
    found = cli("recording", "heard.cu8", "--receiver", "v-mic,mine", *options, "--json").json
    assert [row["raw_ber"] for row in found["receivers"]] == [0, 1]
    assert (found["compared"], found["outside"], found["missed"]) == (6, 2, 0)
    assert found["warnings"] == []
    assert np.load(f"{found['folder']}/soft_bits.npz")["mine"].shape == (6, 148)
    assert "Errors by quality" in (tmp_path / found["report"]).read_text("utf-8")


def test_cut_windows_are_taken_as_they_are_or_searched(tmp_path, rng):
    bursts, bits = simulated(rng, None, 20, 6)
    path = air.saved(tmp_path / "windows.cf32", bursts.samples)
    for keywords in ({"windows": True}, {"rate_hz": 541_666.67}):
        result = netsim.receive_recording(path, "ceq", bits=bits, **keywords)
        assert (result.compared, result.raw_ber.value) == (6, 0)
        assert result.bursts["sample"].to_numpy() == pytest.approx(12 + 328 * np.arange(6), abs=0.5)
    assert np.array_equal(
        netsim.receive_recording(path, "ceq", windows=True).soft_bits["ceq"] < 0, bits
    )
    with pytest.raises(netsim.InputError, match="6 windows, but the known bits are those of 5"):
        netsim.receive_recording(path, "ceq", windows=True, bits=bits[1:])


def test_known_bits_are_read_in_each_form(tmp_path, rng):
    bits = air.random_bursts(2, rng)
    first, second = ("".join(map(str, row)) for row in bits)
    forms = {
        "a.s8": bits.tobytes(),
        "a.txt": f"# Sent\r\n{first}\r\n\r\n{' '.join(second)}".encode("utf-16"),
        "b.txt": "\n".join(first + second).encode(),
        "a.csv": f'Sent bits\nrow;Bits\n0;"{first}"\n#N/A;{second}\n;\n'.encode("utf-8-sig"),
    }
    for name, content in forms.items():
        (tmp_path / name).write_bytes(content)
    np.save(tmp_path / "a.npy", bits.astype(bool))
    np.savez(tmp_path / "a.npz", bits=bits)
    for path in tmp_path.iterdir():
        assert np.array_equal(read_known_bits(path), bits)
    faults = {
        b"": "is empty",
        (1 - bits).tobytes(): "burst 1: .* inverted",
        bits[:, PAYLOAD].tobytes(): "228 bits. Give 148",
        f"{first}\n{second[1:]}".encode(): "line 2: .* 147 characters",
        b"row,bits\n0,1.01E+144": "line 2: .* keep the column as text",
    }
    for content, cause in faults.items():
        (tmp_path / "bad.txt").write_bytes(content)
        with pytest.raises(netsim.InputError, match=f"bad.txt.*{cause}"):
            read_known_bits(tmp_path / "bad.txt")


NOISE = np.random.default_rng(1).standard_normal(1000).astype("<f4")


@pytest.mark.parametrize(
    ("content", "keywords", "cause"),
    [
        (b"", {}, "is empty"),
        (NOISE.tobytes()[:-3], {}, "middle of a sample"),
        (np.r_[NOISE, np.float32([0, np.nan])], {}, "sample 500 is NaN"),
        (np.zeros(1000, "<c8"), {}, "all samples are zero"),
        (NOISE.astype("<c8"), {}, "real-valued"),
        ((300 * NOISE).astype("<i2"), {}, "may be integers"),
        ((128 + 20 * NOISE).astype("u1"), {}, "may be integers"),
        (NOISE.astype("<f8"), {}, "another width"),
        (b"RIFF" + bytes(60), {}, "WAV"),
        (NOISE, {"rate_hz": None}, "does not tell its sample rate"),
        (NOISE, {"rate_hz": 2.4}, "too low"),
        (NOISE, {"start_s": 1}, "must lie within"),
        (NOISE, {"carrier_hz": 935e6}, "within"),
        (NOISE, {}, "lasts 135 symbols"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_samples_are_refused_by_name_and_cause(content, keywords, cause, tmp_path):
    (path := tmp_path / "bad.cfile").write_bytes(bytes(content))
    with pytest.raises(netsim.InputError, match=f"bad.cfile.*{cause}"):
        netsim.receive_recording(path, "mic", **{"rate_hz": 1e6} | keywords)


@pytest.mark.parametrize(
    ("about", "cause"),
    [
        ({"datatype": "rf32_le"}, "real-valued"),
        ({"datatype": "cf16"}, "none of"),
        ({"sha512": "0" * 128}, "checksum"),
        ({"sample_rate": 2e6}, "2,000,000 samples a second by its metadata"),
        ({"sample_rate": "fast"}, "must be a number"),
        ({"num_channels": 2}, "2 channels"),
        ({"extensions": [{"name": "packed", "optional": False}]}, "extension 'packed'"),
    ],
)
def test_bad_metadata_are_refused_by_name_and_cause(about, cause, tmp_path):
    about = {"datatype": "cf32_le"} | about
    path = air.sigmf_pair(tmp_path / "bad.sigmf-meta", NOISE.tobytes(), about)
    with pytest.raises(netsim.InputError, match=f"bad.sigmf-meta.*{cause}"):
        netsim.receive_recording(path, "mic", rate_hz=1e6)


def test_missing_parts_and_overlong_recordings_are_refused(cli, tmp_path):
    def refusal(name, *options):
        outcome = cli("recording", name, "--receiver", "mic", *options)
        assert outcome.code == 2
        return outcome.err

    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ci8"}}))
    assert "a.sigmf-data must lie beside" in refusal("a.sigmf-meta")
    with tarfile.open("a.sigmf", "w") as archive:
        archive.add("a.sigmf-meta")
    assert "a.sigmf lacks its samples" in refusal("a.sigmf")
    (tmp_path / "b.sigmf-data").write_bytes(b"12")
    assert "b.sigmf-meta must lie beside" in refusal("b.sigmf-data")
    with (tmp_path / "long.cs8").open("wb") as file:
        file.truncate(2 * 61 * 300_000)
    assert "--start and --duration" in refusal("long.cs8", "--rate", 300_000)

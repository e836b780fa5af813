"""The built-in receivers beside each other."""

from link_helpers import batch, fer, raw_ber


def test_mic_beats_ceq_by_ten_db_against_one_interferer():
    bursts = batch("MTS-1")
    assert fer(bursts, "mic", -10) < 0.01 < fer(bursts, "ceq", 1)


def test_the_receivers_keep_the_papers_order():
    lone, weak = batch("MTS-1", 0.0), batch("MTS-2", -8.0)
    assert fer(lone, "v-mic", -12) < min(fer(lone, "mic", -5), fer(lone, "sic", -5))
    assert raw_ber(weak, "sic", 8) < raw_ber(weak, "mic", 9)
    noise = batch("noise", 0.0)
    assert raw_ber(noise, "joint-mlse", 6) < min(
        raw_ber(noise, name, 6) for name in ("mic", "v-mic")
    )

"""Handover, reports and what follows from them."""

import numpy as np
from networks import listen, run, small

from netsim.network.calls.table import rxlev_of
from netsim.network.radio.reports import rxqual


def test_a_wider_margin_means_fewer_handovers_and_worse_speech():
    keys = {
        "mobility__moving": True,
        "radio__speed_kmh": 50,
        "traffic__load_erl": 5,
        "simulation__duration_s": 24,
    }
    tight, wide = (
        run(small(mobility__handover_margin_db=margin, **keys)).to_dict() for margin in (3, 20)
    )
    assert tight["handovers_per_call"] > 3 * wide["handovers_per_call"] > 0
    assert tight["fer"] < wide["fer"]
    assert (
        run(small(**keys | {"traffic__load_erl": 30})).to_dict()["handover_blocking"]
        > 0.3
        > 0.02
        > tight["handover_blocking"]
    )


def test_the_link_time_out_drops_calls_without_coverage_only():
    keys = {
        "mobility__radio_link_timeout": 8,
        "radio__interferers": 0,
        "simulation__duration_s": 24,
    }
    starved, served = (run(small(power__max_dbm=power, **keys)) for power in (-15, 43))
    dropped = starved.call_records.query("outcome == 'dropped'")
    assert len(dropped) > 10 and not dropped["satisfied"].any() and dropped["fer"].median() > 0.5
    assert served.to_dict()["drops_per_call"] == 0


def test_amr_adaptation_lies_between_its_modes():
    keys = {"traffic__load_erl": 3, "power__min_dbm": 30, "simulation__duration_s": 12}
    robust, fast = (
        run(small(traffic__codec=mode, **keys)).fer.value for mode in ("AFS4.75", "AFS12.2")
    )
    adaptive = run(
        small(traffic__codec="AFS12.2", traffic__adaptive_codecs=["AFS4.75", "AFS7.4"], **keys)
    ).to_dict()
    assert robust < adaptive["fer"] < 0.6 * fast
    assert adaptive["codec_shares"]["AFS12.2"] > 0.6 and min(adaptive["codec_shares"].values()) > 0


def test_reports_are_quantised_as_in_the_standard():
    assert list(rxlev_of(np.array([-120, -110.1, -109.9, -48.1, -47.9]))) == [0, 0, 1, 62, 63]
    assert list(rxqual(np.array([0.0019, 0.0021, 0.03, 0.127, 0.129]))) == [0, 1, 4, 6, 7]


def test_reports_arrive_a_period_late():
    powers, compared = {}, []

    def compare(call_table, heard):
        period, rows = round(heard.time_s / 0.48), heard.active.row
        for serial, power_mw, reported in zip(
            call_table["serial"][rows],
            heard.calls.power_mw,
            call_table["reported"][rows, 0],
            strict=True,
        ):
            powers[period, serial] = 10 * np.log10(power_mw)
            if (period - 2, serial) in powers:
                compared.append(reported - powers[period - 2, serial])

    listen(small(power__control="closed-loop", traffic__dtx=False), compare)
    assert len(compared) > 300 and np.abs(compared).max() < 1e-3

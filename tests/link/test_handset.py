"""The front end between the antenna and a receiver."""

import numpy as np
import pytest
from link_helpers import batch, raw_ber

from netsim.link.handset import FrontEnd
from netsim.link.modulation_detection import is_aqpsk
from netsim.link.signals import as_received


@pytest.mark.parametrize("scpir_db", [None, 4.0, 0.0, -8.0])
def test_the_modulation_of_a_good_burst_is_found(scpir_db):
    sent = batch("noise", scpir_db, channel="static")
    found = is_aqpsk(as_received(5 * sent.wanted + sent.disturbance, False))
    # Leaning towards AQPSK is meant: a false partner does little harm.
    assert np.mean(found) < 0.3 if scpir_db is None else np.mean(found) > 0.99


def test_blind_detection_costs_little_and_impairments_limit_cancelling():
    def ber(case, level_db, *front_end):
        return raw_ber(batch(case, 0.0, front_end=FrontEnd(*front_end)), "v-mic", level_db)

    told, blind = ber("noise", 5, False, False), ber("noise", 5, False, True)
    assert told != blind < 1.05 * told
    assert ber("MTS-1", -8, True, False) > 1.05 * ber("MTS-1", -8, False, False)

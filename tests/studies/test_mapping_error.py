"""The distance between a mapper's curve and the simulated one."""

import pytest

from netsim.extension.registry import Registry
from netsim.link.handset import FrontEnd
from netsim.link.interference import mixture
from netsim.link.simulation import LinkConditions
from netsim.mapping.library import tables_for
from netsim.runtime.progress import silent
from netsim.studies.link.curves import Stopping, measure_curves
from netsim.studies.link.mapping_error import Comparison, measure, pilot

REGISTRY = Registry()
MIC = REGISTRY.choose("receiver", "mic")


def comparison(mapper, interference, scpir_db):
    conditions = LinkConditions("AHS5.9", mixture(interference), scpir_db, front_end=FrontEnd())
    tables, mapper = tables_for(MIC, "TU", FrontEnd()), REGISTRY.choose("mapper", mapper)
    return Comparison(conditions.as_in_network(), MIC, mapper, tables, seed=3)


def test_the_mapper_agrees_with_the_simulation_and_that_with_a_plain_curve():
    case = comparison("two-stage", "MTS-2", -2.0)
    near = pilot(case, silent)
    simulated, predicted_db = measure(case, near, 20_000, 1)
    assert simulated.high - simulated.low < 0.4
    assert predicted_db == pytest.approx(simulated.value, abs=0.4)
    levels_db = [simulated.value - 1, simulated.value + 1]
    plain = measure_curves([MIC], case.conditions, Stopping(0.01, 0.05, 8000), levels_db, jobs=1)
    assert plain.required_db["mic"].low < simulated.high
    assert plain.required_db["mic"].high > simulated.low


def test_ignoring_the_kind_of_interference_misses_what_mic_cancels():
    near = pilot(comparison("effective-sinr", "MTS-1", None), silent)
    assert near.predicted_db > near.simulated_db + 8

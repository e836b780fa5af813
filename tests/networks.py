"""Small scenarios, and ways to look inside a replication."""

import warnings

import netsim
from netsim.extension.registry import Registry
from netsim.network.configuration import configure
from netsim.runtime.progress import silent
from netsim.studies.network.replications import simulate

SMALL = {
    "layout.sites": 9,
    "carriers.reuse": 3,
    "carriers.trx": 2,
    "traffic.load_erl": 9,
    "simulation.duration_s": 4.8,
    "simulation.warmup_s": 20,
    "simulation.replications": 2,
    "simulation.radio_share": 1,
    "simulation.baseline": False,
}
ONE_CELL = {
    "layout.sites": 1,
    "simulation.radio_share": 0,
    "simulation.replications": 12,
    "simulation.baseline": False,
    "simulation.record_calls": False,
    "pairing.strategy": "no-vamos",
    "traffic.mean_holding_s": 1,
    "simulation.warmup_s": 20,
}


def dotted(keys):
    return {key.replace("__", "."): value for key, value in keys.items()}


def small(**keys):
    return netsim.load_scenario("demo", SMALL | dotted(keys))


def one_cell(**keys):
    """16 half-rate channels unless `keys` say otherwise, and no radio."""
    return netsim.load_scenario("demo", ONE_CELL | dotted(keys))


def as_options(keys):
    return [f"--set={key}={value}" for key, value in keys.items()]


def run(scenario, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return netsim.run(scenario, **{"jobs": 1, **options})


def prepared(scenario, plugins=()):
    return configure(scenario, Registry(plugins), 1)


def listen(scenario, listener):
    return simulate(prepared(scenario), 0, silent, listener=listener)


def covers(estimate, value, widened=1.5):
    """A 95 % interval misses one time in twenty, which is too often for a test."""
    return abs(estimate.value - value) <= widened * (estimate.high - estimate.low) / 2


SECTORS = {
    "layout__sectors": 3,
    "layout__sites": 4,
    "carriers__reuse": 1,
    "carriers__bcch_reuse": 12,
    "carriers__trx": 3,
    "carriers__hopping_carriers": 6,
    "radio__hopping": "gsm",
}


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir() if file.is_file()}

"""A discrete-event simulator of GSM voice networks with VAMOS.

Names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import contracts, erlang, gsm, link
    from .api import capacity, run, sweep
    from .contracts import Plugin, hookimpl
    from .errors import InputError, PluginError
    from .intervals import Estimate
    from .scenario import Scenario, load_scenario
    from .study.capacity import CapacityResult
    from .study.run import RunResult
    from .study.sweep import SweepResult

__all__ = [
    "CapacityResult",
    "Estimate",
    "InputError",
    "Plugin",
    "PluginError",
    "RunResult",
    "Scenario",
    "SweepResult",
    "capacity",
    "contracts",
    "erlang",
    "gsm",
    "hookimpl",
    "link",
    "load_scenario",
    "run",
    "sweep",
]

_HOMES = {
    ".api": ("capacity", "run", "sweep"),
    ".contracts": ("Plugin", "hookimpl"),
    ".errors": ("InputError", "PluginError"),
    ".intervals": ("Estimate",),
    ".scenario": ("Scenario", "load_scenario"),
    ".study.capacity": ("CapacityResult",),
    ".study.run": ("RunResult",),
    ".study.sweep": ("SweepResult",),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'netsim' has no attribute '{name}'")
    home = next((module for module, names in _HOMES.items() if name in names), None)
    return (
        getattr(import_module(home, __name__), name)
        if home
        else import_module(f".{name}", __name__)
    )


def __dir__() -> list[str]:
    return __all__

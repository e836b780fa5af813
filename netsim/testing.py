"""The checks of `netsim validate`, for a plugin's own tests with pytest."""

from collections.abc import Callable, Mapping
from typing import Any

from .api import defaults
from .api.validation import Tested, is_name, offers_meant
from .errors import InputError, listed
from .extension.registry import Choice, Registry
from .studies.validation.study import CHECKS
from .studies.validation.trial import Check, Trial
from .studies.workspace import Workspace

__all__ = ["plugin_tests"]


def plugin_tests(
    plugin: Tested,
    parameters: Mapping[str, Any] | None = None,
    *,
    kind: str | None = None,
    slow: bool = False,
    seed: int = 1,
) -> Callable[..., None]:
    """A test with a case for each check. Give it a name that pytest collects:

        test_mine = plugin_tests(Mine, {"taps": 8})

    plugin: an installed plugin's name, a class, {"name": Class}, or a file with all that it offers.
    parameters: those of the plugin, by name.
    kind: such as "strategy", to leave out the plugins of other kinds.
    slow: adds the curves of a receiver or a mapper, which take minutes and build missing tables.
    seed: of all random numbers.
    """
    # Here, so that netsim itself runs without it.
    import pytest

    registry = Registry(() if is_name(plugin) else [plugin])
    offers = offers_meant(plugin, kind, registry)
    if parameters is not None and not isinstance(parameters, Mapping):
        raise InputError(f'parameters must be a dict such as {{"taps": 8}}, not {parameters!r}')
    if parameters and len(names := {name: None for _, name in offers}) > 1:
        raise InputError(
            f"parameters are those of one plugin, and these are {listed(names)}. Give its class, "
            "or its kind."
        )
    workspace = Workspace(registry, workers=None if slow else 1)
    choices = [registry.choose(k, name, {k: {name: parameters or {}}}) for k, name in offers]

    def test(choice: Choice, check: Check) -> None:
        receiver = registry.choose("receiver", defaults.MAPPED_RECEIVER)
        trial = Trial(choice, receiver, workspace, seed, defaults.VALIDATED_FRAMES)
        if fault := check.fault_in(trial):
            pytest.fail(f"{choice.label} failed the check '{check.title}'.\n{fault}", pytrace=False)

    cases = [
        pytest.param(each, check, id=f"{each.kind} {each.name} {check.title}".replace(" ", "-"))
        for each in choices
        for check in CHECKS[each.kind]
        if slow or not check.is_slow
    ]
    return pytest.mark.parametrize(("choice", "check"), cases)(test)

"""Finding plugins, making them, and naming them when they fail."""

import uuid
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pluggy
from pydantic import ValidationError

from .. import contracts
from ..errors import InputError, PluginError, known_name
from ..runtime.parallel import renew_workers
from ..runtime.process import forbid_forks
from ..scenario.messages import validation_message
from . import fingerprint
from .blame import blamed_on
from .fingerprint import BUILT_IN_PACKAGES
from .import_scope import ImportScope
from .plugin_files import LooseFile, load
from .plugin_methods import check_class, check_spelling, methods_of

# For each kind of plugin, its hook and its protocol.
KINDS: dict[str, tuple[str, type]] = {
    "receiver": ("netsim_receivers", contracts.Receiver),
    "strategy": ("netsim_strategies", contracts.PairingStrategy),
    "matcher": ("netsim_matchers", contracts.Matcher),
    "power_control": ("netsim_power_controls", contracts.PowerControl),
    "mapper": ("netsim_mappers", contracts.Mapper),
    "path_loss": ("netsim_path_losses", contracts.PathLoss),
}

Parameters = Mapping[str, Mapping[str, Mapping[str, Any]]]
"""Plugin parameters by kind, plugin name and parameter name."""


class Origin(NamedTuple):
    """Fingerprints of what a plugin that is not built in was made from, when a study chose it."""

    source: str
    neighbours: str
    """Empty if its file imports none."""
    data: str
    """Empty if it names no file."""
    study: str
    """New for each registry: a plugin may depend on anything, so nothing is remembered of it
    from one study to the next."""


@dataclass(frozen=True)
class Choice:
    """A plugin by name: small enough to send to a worker, which makes its own."""

    kind: str
    name: str
    parameters: Mapping[str, Any]
    files: tuple[LooseFile, ...]
    origin: Origin | None = None
    """None for a built-in plugin."""

    @property
    def label(self) -> str:
        return f"the {self.kind.replace('_', ' ')} {self.name}"

    def __hash__(self) -> int:
        return hash((self.kind, self.name, self.files, self.origin))

    def make(self) -> Any:
        """The plugin object."""
        offer = _offer_of(self.files, self.kind, self.name)
        with offer.scope:
            return offer.scoped_class(**self.parameters)


class _Offer(NamedTuple):
    cls: type[contracts.Plugin]
    scoped_class: type[contracts.Plugin]
    """The same, but its protocol's methods run within `scope`."""
    scope: AbstractContextManager[object]
    source: str
    """A loose file's path, or an entry point."""


class Registry:
    """The installed plugins and those in the loose Python `files`."""

    def __init__(self, files: Iterable[str | Path | LooseFile] = ()) -> None:
        given = [files] if isinstance(files, str | Path) else files
        read = (file if isinstance(file, LooseFile) else LooseFile.read(file) for file in given)
        self._files = {file.path: file for file in read}
        self.files = tuple(self._files.values())
        self._study = uuid.uuid4().hex
        self._scopes: dict[str, ImportScope] = {}
        self._offers: dict[str, dict[str, _Offer]] = {}
        self._origins: dict[tuple[str, str, str], Origin] = {}
        self._doubts: list[str] = []
        self._failures: dict[str, str] = {}
        for file in self.files:
            forbid_forks()
            with blamed_on(f"loading the plugin file {file.path}"):
                module, self._scopes[file.path] = load(file)
            _register(self._manager, module, file.path)
            if not self._manager.get_hookcallers(module):
                raise InputError(
                    f"{file.path} offers no plugin: it needs a function such as netsim_receivers, "
                    "marked @netsim.hookimpl"
                )

    @cached_property
    def _manager(self) -> pluggy.PluginManager:
        """Made late, since a study that needs no plugin should not wait for their imports."""
        manager, (modules, failures) = _new_manager(), _installed_modules()
        self._failures |= failures
        for source, module in modules.items():
            manager.register(module, source)
        return manager

    @property
    def has_chosen_external(self) -> bool:
        """Whether a plugin that is not built in has been chosen."""
        return bool(self._origins)

    @property
    def notes(self) -> list[str]:
        """What a user should know of the plugins that were looked for or chosen so far."""
        left_out = [
            f"The installed plugin {source} is left out, as it fails to load "
            f"({failure.splitlines()[-1]}). Mend or uninstall it."
            for source, failure in self._failures.items()
        ]
        return [*left_out, *dict.fromkeys(self._doubts)]

    def offered(self, kind: str) -> dict[str, type[contracts.Plugin]]:
        """The classes of one kind, by name."""
        return {name: offer.cls for name, offer in self._offers_of(kind).items()}

    def known_name(self, name: str, *kinds: str) -> str:
        """The spelling in which one of these kinds offers `name`."""
        names = [each for kind in kinds for each in self._offers_of(kind)]
        try:
            return known_name(" or ".join(kinds).replace("_", " "), name, names)
        except InputError as error:
            if not self._failures:
                raise
            causes = "\n".join(self._failures.values())
            raise PluginError(f"{error} It may be in a plugin that fails:\n{causes}") from None

    def choose(self, kind: str, name: str, parameters: Parameters | None = None) -> Choice:
        """Check a plugin's name and its entry in `parameters`, and fill in the defaults."""
        name = self.known_name(name, kind)
        offer = self._offers_of(kind)[name]
        entries = {key.lower(): entry for key, entry in (parameters or {}).get(kind, {}).items()}
        with offer.scope, blamed_on(f"the {kind} {name}"):
            try:
                values = offer.cls(**entries.get(name.lower(), {})).model_dump(mode="json")
            except ValidationError as error:
                raise InputError(
                    validation_message(error, offer.cls, f"plugins.{kind}.{name}.")
                ) from None
        if offer.source in BUILT_IN_PACKAGES:
            return Choice(kind, name, values, self.files)
        if (key := (kind, name, repr(values))) not in self._origins:
            self._origins[key] = self._examine(kind, name, values)
        return Choice(kind, name, values, self.files, self._origins[key])

    def check(self, parameters: Parameters) -> None:
        """Refuse parameters for a plugin that does not exist or does not take them."""
        for kind, entries in parameters.items():
            if kind != known_name("kind of plugin", kind, KINDS):
                raise InputError(f"write plugins.{kind} in lower case")
            for name in entries:
                self.choose(kind, name, parameters)

    def watch_imports(self) -> None:
        """Take note of what the chosen plugins have imported by now, for the next study."""
        for kind, name, _ in self._origins:
            offer = self._offers_of(kind)[name]
            with offer.scope:
                fingerprint.edited_sources(offer.cls)

    def _examine(self, kind: str, name: str, values: Mapping[str, Any]) -> Origin:
        """Check a plugin that is not built in, and take its fingerprints."""
        cls, _, scope, source = self._offers_of(kind)[name]
        label, file = f"the {kind.replace('_', ' ')} {name}", self._files.get(source)
        known = [method for _, protocol in KINDS.values() for method in methods_of(protocol)]
        with scope:
            doubts = check_spelling(cls, KINDS[kind][1], known, f"{label} in {source}")
            self._doubts += [doubt[0].upper() + doubt[1:] for doubt in doubts]
            if edited := fingerprint.edited_sources(cls):
                raise PluginError(
                    f"{label} uses {edited[0]}, which was edited after Python imported it. "
                    "Restart Python, or reload that module."
                )
            sources = [*fingerprint.sources_of(cls), *(file.sources() if file else ())]
            origin = Origin(
                fingerprint.source_fingerprint(cls),
                file.neighbours_fingerprint() if file else "",
                fingerprint.data_fingerprint(sources, values.values()),
                self._study,
            )
        if not self.has_chosen_external:
            renew_workers()
        return origin

    def _offers_of(self, kind: str) -> dict[str, _Offer]:
        if kind not in self._offers:
            found: dict[str, _Offer] = {}
            sources: dict[str, str] = {}
            for implementation in getattr(self._manager.hook, KINDS[kind][0]).get_hookimpls():
                source = implementation.plugin_name
                for name, offer in self._ask(implementation, kind).items():
                    if name.lower() in sources:
                        raise InputError(
                            f"two plugins offer the {kind} '{name}': {sources[name.lower()]} and "
                            f"{source}. Rename one."
                        )
                    found[name], sources[name.lower()] = offer, source
            self._offers[kind] = dict(sorted(found.items()))
        return self._offers[kind]

    def _ask(self, implementation: pluggy.HookImpl, kind: str) -> dict[str, _Offer]:
        """What one module offers. An installed one that fails offers nothing."""
        (hook, protocol), source = KINDS[kind], implementation.plugin_name
        scope = self._scopes.get(source)
        try:
            with scope or nullcontext(), blamed_on(f"{hook} in {source}"):
                classes: dict[str, Any] = dict(implementation.function())  # type: ignore[call-overload]
            for name, cls in classes.items():
                check_class(cls, protocol, f"{kind} '{name}' in {source}")
        except (InputError, PluginError) as error:
            if scope or source in BUILT_IN_PACKAGES:
                raise
            self._failures[source] = str(error)
            return {}
        return {
            name: _Offer(
                cls, _scoped(cls, protocol, scope) if scope else cls, scope or nullcontext(), source
            )
            for name, cls in classes.items()
        }


def _scoped(cls: Any, protocol: type, scope: ImportScope) -> Any:
    """A subclass, so that an import within a method finds the file's neighbours too."""

    def scoped(name: str) -> Any:
        def method(self: Any, *arguments: Any, **keywords: Any) -> Any:
            with scope:
                return getattr(super(subclass, self), name)(*arguments, **keywords)

        return method

    methods = {name: scoped(name) for name in methods_of(protocol) if hasattr(cls, name)}
    with scope:
        subclass: Any = type(cls)(cls.__name__, (cls,), {"__module__": cls.__module__, **methods})
    return subclass


def _new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("netsim")
    manager.add_hookspecs(contracts.Hooks)
    return manager


def _register(manager: pluggy.PluginManager, module: ModuleType, source: str) -> None:
    try:
        manager.register(module, source)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        hooks = ", ".join(hook for hook, _ in KINDS.values())
        raise InputError(f"{source}: {error}. The hooks are {hooks}.") from None


@cache
def _installed_modules() -> tuple[dict[str, ModuleType], dict[str, str]]:
    """By entry point, the modules that load, and why each of the others does not."""
    modules, failures = {}, {}
    for entry_point in entry_points(group="netsim"):
        source = entry_point.value
        if source not in BUILT_IN_PACKAGES:
            forbid_forks()
        try:
            with blamed_on(f"loading the installed plugin {source}"):
                module = entry_point.load()
            _register(_new_manager(), module, source)
            modules[source] = module
        except (InputError, PluginError, SystemExit) as error:
            if source in BUILT_IN_PACKAGES:
                raise
            exits = isinstance(error, SystemExit)
            failures[source] = f"{source} exits on import: {error}" if exits else str(error)
    return modules, failures


@lru_cache(maxsize=64)
def _offer_of(files: tuple[LooseFile, ...], kind: str, name: str) -> _Offer:
    registry = Registry(files)
    if name not in registry.offered(kind):
        raise PluginError(
            f"the {kind.replace('_', ' ')} {name} is not installed there. "
            + (" ".join(registry.notes) or "Install its package on every worker.")
        )
    return registry._offers_of(kind)[name]

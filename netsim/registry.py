"""Finding plugins, making them, and naming them when they fail."""

import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pluggy
from pydantic import ValidationError

from . import contracts
from .errors import InputError, PluginError, known_name
from .messages import validation_message
from .storage import cache_folder, replacing
from .text_files import read_limited

_LARGEST_FILE_BYTES = 10_000_000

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


@dataclass(frozen=True)
class Choice:
    """A plugin by name: small enough to send to a worker, which makes its own."""

    kind: str
    name: str
    parameters: Mapping[str, Any]
    files: tuple["LooseFile", ...]

    def __hash__(self) -> int:
        return hash((self.kind, self.name, self.files))

    def make(self) -> Any:
        """The plugin object."""
        return _offered(self.files, self.kind)[self.name](**self.parameters)


class LooseFile(NamedTuple):
    """A plugin file with its text, so that a worker on another machine can load it too."""

    path: str
    source: bytes

    @classmethod
    def read(cls, file: str | Path) -> "LooseFile":
        path = Path(file).resolve()
        if not path.is_file() or path.suffix != ".py":
            raise InputError(f"plugin file {file}: there is no such Python (.py) file")
        return cls(str(path), read_limited(path, _LARGEST_FILE_BYTES))


class Registry:
    """The installed plugins and those in the loose Python `files`."""

    def __init__(self, files: Iterable[str | Path | LooseFile] = ()) -> None:
        given = [files] if isinstance(files, str | Path) else files
        read = (file if isinstance(file, LooseFile) else LooseFile.read(file) for file in given)
        self.files = tuple(dict.fromkeys(read))
        self._manager = pluggy.PluginManager("netsim")
        self._manager.add_hookspecs(contracts.Hooks)
        for source, module in _installed_modules().items():
            self._manager.register(module, source)
        for file in self.files:
            module = _load_file(file)
            try:
                self._manager.register(module, file.path)
            except pluggy.PluginValidationError as error:
                raise InputError(f"{file.path}: {error}") from None
            if not self._manager.get_hookcallers(module):
                raise InputError(
                    f"{file.path} offers no plugin: it needs a function such as netsim_receivers, "
                    "marked @netsim.hookimpl"
                )
        try:
            self._manager.check_pending()
        except pluggy.PluginValidationError as error:
            hooks = ", ".join(hook for hook, _ in KINDS.values())
            raise InputError(f"{error}. The hooks are {hooks}.") from None

    def offered(self, kind: str) -> dict[str, type[contracts.Plugin]]:
        """The classes of one kind, by name."""
        hook, protocol = KINDS[kind]
        found: dict[str, type[contracts.Plugin]] = {}
        sources: dict[str, str] = {}
        for implementation in getattr(self._manager.hook, hook).get_hookimpls():
            source = implementation.plugin_name
            with blamed_on(f"{hook} in {source}"):
                offer = dict(implementation.function())
            for name, cls in offer.items():
                if name.lower() in sources:
                    raise InputError(
                        f"two plugins offer the {kind} '{name}': {sources[name.lower()]} and "
                        f"{source}. Rename one."
                    )
                _check_class(cls, protocol, f"{kind} '{name}' in {source}")
                found[name], sources[name.lower()] = cls, source
        return dict(sorted(found.items()))

    def choose(self, kind: str, name: str, parameters: Parameters | None = None) -> Choice:
        """Check a plugin's name and its entry in `parameters`, and fill in the defaults."""
        offered = self.offered(kind)
        name = known_name(kind.replace("_", " "), name, offered)
        entries = {key.lower(): entry for key, entry in (parameters or {}).get(kind, {}).items()}
        try:
            plugin = offered[name](**entries.get(name.lower(), {}))
        except ValidationError as error:
            raise InputError(
                validation_message(error, offered[name], f"plugins.{kind}.{name}.")
            ) from None
        return Choice(kind, name, plugin.model_dump(mode="json"), self.files)

    def check(self, parameters: Parameters) -> None:
        """Refuse parameters for a plugin that does not exist or does not take them."""
        for kind, entries in parameters.items():
            if kind != known_name("kind of plugin", kind, KINDS):
                raise InputError(f"write plugins.{kind} in lower case")
            for name in entries:
                self.choose(kind, name, parameters)


@contextmanager
def blamed_on(plugin: str) -> Iterator[None]:
    """Turn an exception into a `PluginError` that names `plugin` and shows its own frames."""
    try:
        yield
    except (InputError, PluginError):
        raise
    except Exception as error:
        core = str(Path(__file__).parent)
        frames = traceback.extract_tb(error.__traceback__)
        while frames and (
            frames[0].filename.startswith((core, "<frozen")) or "contextlib" in frames[0].filename
        ):
            del frames[0]
        lines = [*frames.format(), *traceback.format_exception_only(error)]
        raise PluginError(f"{plugin} failed:\n{''.join(lines).rstrip()}") from None


def _check_class(cls: object, protocol: type, label: str) -> None:
    if not (isinstance(cls, type) and issubclass(cls, contracts.Plugin)):
        raise InputError(f"{label} must be a subclass of netsim.Plugin, not {cls!r}")
    missing = [name for name in vars(protocol) if name[0] != "_" and not hasattr(cls, name)]
    if missing:
        raise InputError(f"{label} lacks the method {' and '.join(missing)}")


@cache
def _installed_modules() -> dict[str, ModuleType]:
    modules = {}
    for entry_point in entry_points(group="netsim"):
        with blamed_on(f"loading the installed plugin {entry_point.value}"):
            modules[entry_point.value] = entry_point.load()
    return modules


@lru_cache(maxsize=64)
def _offered(files: tuple[LooseFile, ...], kind: str) -> dict[str, type[contracts.Plugin]]:
    return Registry(files).offered(kind)


def _load_file(file: LooseFile) -> ModuleType:
    """Import a loose file, anew whenever its text has changed."""
    path, source = Path(file.path), file.source
    name = f"netsim_loose_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        # Tracebacks and numba read the file, which may be on another machine or edited since.
        if not path.is_file() or path.read_bytes() != source:
            path = cache_folder() / "plugins" / name / path.name
            with replacing(path) as draft:
                draft.write_bytes(source)
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            with blamed_on(f"loading the plugin file {path}"):
                # Not through the loader: its bytecode cache misses an edit within one second.
                exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]

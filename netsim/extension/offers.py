"""A plugin's class as it is offered, and the surroundings in which its methods run."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import wraps
from inspect import getattr_static, isfunction
from typing import Any

from pydantic import ValidationError

from .. import contracts
from ..errors import InputError, PluginError
from ..scenario.messages import validation_message
from .blame import blamed_on
from .data_files import DataFiles
from .fingerprint import BUILT_IN_PACKAGES
from .import_scope import ImportScope
from .places import Place
from .plugin_methods import methods_of


@dataclass(frozen=True)
class Offer:
    cls: type[contracts.Plugin]
    source: str
    """A loose file's path, an entry point, or words that name a class."""
    place: Place = field(default_factory=lambda: Place(DataFiles()))
    imports: ImportScope | None = None

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Within, the plugin finds its neighbours and its data."""
        with self.place.entered(), self.imports or nullcontext():
            yield

    def checked(
        self, given: Mapping[str, Any], label: str, prefix: str, data: DataFiles
    ) -> dict[str, Any]:
        """The parameters with their defaults. `prefix` goes before each in a message."""
        with blamed_on(label), self.scope(), data.explaining():
            try:
                plugin = self.cls(**given)
            except ValidationError as error:
                message = validation_message(error, self.cls, prefix)
                # pydantic also takes what a plugin raises as it reads its weights for bad input.
                if not all(fault["loc"] for fault in error.errors()):
                    message = f"{label}: {message}" + f"\n{data.description()}" * bool(data.files)
                raise InputError(message) from None
            try:
                return plugin.model_dump(mode="json")
            except ValueError as error:
                raise InputError(
                    f"{label} has a parameter that is no plain number, text or list ({error}). "
                    "Keep weights in a global, a ClassVar or a file."
                ) from None

    def maker(
        self, protocol: type, label: str, make_anew: Callable[[], Any]
    ) -> Callable[[Mapping[str, Any]], Any]:
        """Makes the plugin from its parameters. `make_anew` gives one that reads a copy of the
        data, and is for when the files change under this one."""
        cls = self.cls
        if self.imports or self.place.data.files:
            names = [name for name in methods_of(protocol) if hasattr(cls, name)]
            methods = {name: self._scoped(name, protocol, label, make_anew) for name in names}
            methods["_netsim_scope"] = lambda _: self.scope()
            with self.scope():
                metaclass: Any = type(cls)
                cls = metaclass(cls.__name__, (cls,), {"__module__": cls.__module__, **methods})

        def make(parameters: Mapping[str, Any]) -> Any:
            with self.scope():
                return cls(**self.place.moved(dict(parameters)))

        return make

    def _scoped(self, name: str, protocol: type, label: str, make_anew: Callable[[], Any]) -> Any:
        base, watched = self.cls, DataFiles() if self.place.copy else self.place.data

        def method(plugin: Any, *arguments: Any, **keywords: Any) -> Any:
            try:
                with self.scope():
                    mro = type(plugin).__mro__
                    inherited = getattr(super(mro[mro.index(base) - 1], plugin), name)
                    answer = inherited(*arguments, **keywords)
            except Exception:
                if not (changed := watched.changed()):
                    raise
            else:
                if not (changed := watched.changed()):
                    return answer
            # Other kinds may have drawn random numbers or taken notes by now.
            if protocol is contracts.Receiver:
                return getattr(make_anew(), name)(*arguments, **keywords)
            raise PluginError(
                f"{label} names {changed[0]}, which changed while it ran. Run it again. If the "
                "plugin itself writes that file, give it the ending .log."
            )

        original = getattr_static(base, name)
        return wraps(original)(method) if isfunction(original) else method


def refuse_clash(offers: Mapping[str, Offer], kind: str, name: str, source: str, fix: str) -> None:
    for known, offer in offers.items():
        if known.lower() == name.lower():
            other = f"the built-in {known}" if offer.source in BUILT_IN_PACKAGES else offer.source
            raise InputError(f"two plugins offer the {kind} '{name}': {other} and {source}. {fix}")

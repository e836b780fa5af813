"""What `plugins=` may hold, and classes that are given there as they stand, as in a notebook."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from .. import contracts
from ..errors import InputError
from ..runtime.parcels import Parcel
from ..runtime.storage import digest
from . import pickling
from .blame import blamed_on
from .contents import Contents
from .data_files import LARGEST_DATA_BYTES, DataFiles, too_large
from .file_names import Mentions
from .places import Place
from .plugin_files import LooseFile
from .plugin_methods import check_class, methods_of

_Plugin: TypeAlias = str | Path | type[contracts.Plugin] | Mapping[str, type[contracts.Plugin]]
Plugins: TypeAlias = _Plugin | Iterable[_Plugin]
"""Python files, classes, and classes by name."""


class GivenClass(NamedTuple):
    cls: type[contracts.Plugin]
    name: str | None


class LooseClass(NamedTuple):
    """A class with all that it referred to when its study began."""

    name: str
    kinds: tuple[str, ...]
    pickled: Parcel
    fingerprint: str
    mentions: Mentions
    data: DataFiles
    reading: str
    """New each time, so that no study meets what another has left in the copy's globals."""

    @classmethod
    def read(cls, given: type, name: str, protocols: Mapping[str, type]) -> "LooseClass":
        """`protocols` are by kind of plugin."""
        label = f"the plugin class {given.__name__}"
        kinds, contents = _kinds_of(given, label, protocols), Contents(given, label)
        try:
            pickled = pickling.dumps(given)
        except Exception as error:
            raise InputError(
                f"{label} cannot be copied to workers ({error}). Put it into a file and give that."
            ) from None
        if len(pickled) > LARGEST_DATA_BYTES:
            raise too_large(label, len(pickled), "the objects that it uses")
        data = DataFiles().adding(contents.mentions.files({}), label, {}, len(pickled))
        fingerprint, mentions, reading = contents.fingerprint, contents.mentions, uuid.uuid4().hex
        return cls(name, kinds, Parcel.of(pickled), fingerprint, mentions, data, reading)

    def identity(self) -> str:
        return digest([self.name, self.fingerprint, self.data.fingerprint()])


@lru_cache(maxsize=8)
def load_class(loose: LooseClass, place: Place) -> type[contracts.Plugin]:
    """The study's own copy, on which nothing that is defined or assigned later has an effect."""
    with blamed_on(f"copying the plugin class {loose.name}"):
        return pickling.loads(loose.pickled.content(), place)


def each_plugin(plugins: object) -> Iterator[str | Path | GivenClass | LooseFile | LooseClass]:
    """The files and classes in a `Plugins`, one by one."""
    if isinstance(plugins, str | GivenClass | LooseFile | LooseClass):
        yield plugins
    elif isinstance(plugins, os.PathLike):
        yield Path(plugins)
    elif isinstance(plugins, Mapping):
        for name, cls in plugins.items():
            if not (isinstance(name, str) and re.fullmatch(r"\w[\w+-]*", name)):
                raise InputError(
                    f"{name!r} will not do as a plugin's name: use letters, digits, - and _, as "
                    'in {"my-receiver": MyReceiver}'
                )
            yield GivenClass(_checked(cls, name), name)
    elif isinstance(plugins, Iterable) and not isinstance(plugins, type | contracts.Plugin | bytes):
        for each in plugins:
            yield from each_plugin(each)
    elif plugins is not None:
        yield GivenClass(_checked(plugins), None)


def _checked(given: Any, name: str | None = None) -> type[contracts.Plugin]:
    if isinstance(given, contracts.Plugin):
        cls = type(given).__name__
        raise InputError(
            f"a plugin is given as its class, {cls}, and not as an instance, {cls}(...). Set its "
            f'parameters with overrides={{"plugins.KIND.{name or cls}.PARAMETER": value}}.'
        )
    if not isinstance(given, type):
        what = getattr(given, "__name__", None) or repr(given)[:60]
        takes = f"the plugin {name} must be" if name else "a plugin is a Python file or"
        raise InputError(
            f"{takes} a subclass of netsim.Plugin, not the {type(given).__name__} {what}"
        )
    if not issubclass(given, contracts.Plugin):
        raise InputError(
            f"the plugin class {given.__name__} must be a subclass of netsim.Plugin: write "
            f"class {given.__name__}(netsim.Plugin)"
        )
    return given


def _kinds_of(cls: type, label: str, protocols: Mapping[str, type]) -> tuple[str, ...]:
    kinds, faults = [], []
    for kind, protocol in protocols.items():
        if any(hasattr(cls, method) for method in methods_of(protocol)):
            try:
                check_class(cls, protocol, f"{label}, as a {kind.replace('_', ' ')},")
                kinds.append(kind)
            except InputError as error:
                faults.append(error)
    if kinds:
        return tuple(kinds)
    if faults:
        raise faults[0]
    own = [name for name, value in vars(cls).items() if name[0] != "_" and callable(value)]
    needed = (f"{methods_of(each)[0]} ({k.replace('_', ' ')})" for k, each in protocols.items())
    raise InputError(
        f"{label} has no method that netsim calls{', only ' * bool(own)}{', '.join(own)}. "
        f"It needs one of {', '.join(needed)}."
    )

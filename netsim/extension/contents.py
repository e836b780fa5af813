"""All that a class refers to: its fingerprint, its size, and the strings that may name files.

A pickle's bytes would not do as a fingerprint, since they hold addresses, line numbers, the name
of a notebook's cell and the order of sets. Here those do not count, nor do docstrings.
"""

import dis
import hashlib
import typing
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from pydantic import BaseModel

from .. import contracts
from ..errors import InputError
from . import pickling
from .data_files import LARGEST_DATA_BYTES, too_large
from .file_names import Mentions
from .fingerprint import source_fingerprint

_WITHOUT_EFFECT = {
    *("__doc__", "__module__", "__qualname__", "__annotations__", "__file__"),
    *("__firstlineno__", "__static_attributes__", "model_fields", "model_computed_fields"),
}


class Contents:
    """Raises an `InputError` that names `owner` if a part cannot be pickled or all is too large."""

    def __init__(self, cls: type, owner: str) -> None:
        self._owner = owner
        self._trail: list[str] = []
        self._digests: dict[int, tuple[object, str]] = {}
        self._sizes: Counter[str] = Counter()
        self._strings: set[tuple[str, str]] = set()
        self._modules: set[str] = set()
        self._codes: list[CodeType] = []
        self.fingerprint = self._digest(cls)[:16]
        self.mentions = Mentions.of(self._strings, self._modules, self._codes)

    def _digest(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex):
            return hex(value) if type(value) is int else repr(value)
        if type(value) is str:
            self._strings.add((self._trail[-1] if self._trail else "", value))
            return ascii(value)
        if id(value) not in self._digests:
            # The value is kept, or another might get its id. Within itself it goes by a number.
            self._digests[id(value)] = value, f"@{len(self._trail)}"
            try:
                parts = " ".join(self._parts(value))
            except InputError:
                raise
            except Exception as error:
                raise self._refusal(value, error) from None
            self._digests[id(value)] = value, hashlib.sha256(parts.encode()).hexdigest()
        return self._digests[id(value)][1]

    def _parts(self, value: Any) -> Iterator[str]:
        kind = type(value)
        if kind in (list, tuple, set, frozenset, dict):
            items = list(map(self._digest, value.items() if kind is dict else value))
            yield from (kind.__name__, *(sorted(items) if kind in (set, frozenset) else items))
        elif kind in (bytes, bytearray):
            yield self._of_array(np.frombuffer(value, np.uint8))
        elif (array := _as_array(value)) is not None:
            yield from (kind.__name__, self._of_array(array))
        elif kind is CodeType:
            yield from self._of_code(value)
        elif pickling.is_copied(value):
            yield from self._of_definition(value)
        elif isinstance(value, ModuleType | typing.TypeVar):
            yield value.__name__
        elif isinstance(value, type):
            yield f"{value.__module__}.{value.__qualname__}"
            if issubclass(value, contracts.Plugin):
                yield source_fingerprint(value)
        elif callable(value) and (name := pickling.installed_name(value)):
            yield from name
        elif kind.__module__.startswith(("numba.core.types", "numba.core.typing")):
            yield str(value)
        else:
            yield from self._of_object(value)

    def _of_object(self, value: Any) -> Iterator[str]:
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        recipe = pickling.reduced(value) or (reducer(value) if reducer else value.__reduce_ex__(4))
        if isinstance(recipe, str):
            yield recipe
            return
        for part in recipe:
            yield self._digest(list(part) if isinstance(part, Iterator) else part)

    def _of_definition(self, value: Any) -> Iterator[str]:
        if isinstance(value, ModuleType):
            yield from self._of_named(pickling.module_state(value))
        elif isinstance(value, FunctionType):
            self._codes.append(value.__code__)
            state, file = pickling.function_state(value), value.__globals__.get("__file__")
            if isinstance(file, str) and state["globals"].keys() & {"__file__"}:
                self._modules.add(file)
            yield self._digest(value.__code__)
            for group in state.values():
                yield from self._of_named(group)
        else:
            yield from (value.__name__, self._digest((type(value), *value.__bases__)))
            state = pickling.class_state(value) | pickling.class_body(value)
            if issubclass(value, BaseModel):
                state = {k: v for k, v in state.items() if not k.startswith("__pydantic")}
                state |= dict(_defaults(value))
                del state["__private_attributes__"]
            yield from self._of_named(state)

    def _of_named(self, values: Mapping[Any, Any]) -> Iterator[str]:
        for key in sorted(values.keys() - _WITHOUT_EFFECT, key=str):
            self._trail.append(key if isinstance(key, str) else key[0])
            yield f"{key}={self._digest(values[key])}"
            self._trail.pop()
        yield ";"

    def _of_code(self, code: CodeType) -> Iterator[str]:
        counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
        yield repr((counts, code.co_varnames, code.co_flags & 0xEC, code.co_exceptiontable))
        for step in dis.get_instructions(code):
            is_constant = step.opcode in dis.hasconst
            yield step.opname
            yield self._digest(code.co_consts[step.arg or 0]) if is_constant else repr(step.argval)
            if step.opname in ("LOAD_GLOBAL", "LOAD_ATTR", "COMPARE_OP"):
                yield step.argrepr

    def _of_array(self, array: Any) -> str:
        if array.dtype.names:
            return self._digest({name: array[name] for name in array.dtype.names})
        if array.dtype.hasobject:
            return self._digest((array.shape, array.tolist()))
        self._sizes[self._path()] += array.nbytes
        if self._sizes.total() > LARGEST_DATA_BYTES:
            raise too_large(self._owner, self._sizes.total(), self._sizes.most_common(1)[0][0])
        return f"{array.dtype.str}{array.shape}{hashlib.sha256(array.tobytes()).hexdigest()}"

    def _path(self) -> str:
        *through, last = [name for name in self._trail if not name.startswith("__")] or ["a base"]
        return f"{last} (through {', '.join(through)})" if through else last

    def _refusal(self, value: object, error: Exception) -> InputError:
        return InputError(
            f"{self._owner} uses {self._path()}, which holds a {type(value).__name__} and so "
            f"cannot be copied to workers ({error}). Make it within a method or a function, or "
            "put the plugin into a file and give that."
        )


def _as_array(value: Any) -> Any:
    """Also a framework's tensor, whose pickle holds its address; None for anything else."""
    if type(value) is np.ndarray:
        return value
    if hasattr(type(value), "__dlpack__") and not isinstance(value, np.ndarray):
        with suppress(Exception):
            return np.asarray(value.detach().cpu().numpy() if hasattr(value, "detach") else value)
    return None


def _defaults(model: type[BaseModel]) -> Iterable[tuple[str, Any]]:
    fields: dict[str, Any] = model.model_fields | model.__private_attributes__
    return ((name, (field.default, field.default_factory)) for name, field in fields.items())

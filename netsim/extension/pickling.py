"""Pickles that hold a user's code and all that it refers to, and that open as independent copies.

cloudpickle alone will not do. It sends only the name of what can be imported. In the process that
made them, it hands back the original classes and numba functions, and the latter keep the globals
that they were compiled with. And a pydantic class takes along every local of its maker.
"""

import builtins
import dis
import enum
import functools
import importlib
import importlib.util
import inspect
import marshal
import pickle
import sys
import types
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from pydantic import BaseModel

from .file_names import all_code
from .import_scope import is_library, is_reserved
from .places import ABSOLUTE, Place

_MADE_BY_CLASS_STATEMENT = 1 << 9
# What Python and pydantic make anew for each class.
_MADE_ANEW = {
    *("__dict__", "__weakref__", "_abc_impl", "__signature__", "__slotnames__"),
    *("__annotate_func__", "__annotations_cache__"),
    *("__pydantic_parent_namespace__", "__pydantic_setattr_handlers__", "__pydantic_complete__"),
    *("__pydantic_core_schema__", "__pydantic_validator__", "__pydantic_serializer__"),
}
_FUNCTION_ATTRIBUTES = (
    *("__name__", "__qualname__", "__module__", "__doc__", "__annotations__"),
    *("__defaults__", "__kwdefaults__", "__dict__"),
)
_PLACE = object()


def dumps(value: object) -> bytes:
    _Pickler(stream := BytesIO()).dump(value)
    return stream.getvalue()


def loads(pickled: bytes, place: Place) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, path: str) -> Any:
            return place.moved(path) if path else place

    return Unpickler(BytesIO(pickled)).load()


def is_installed(module_name: str) -> bool:
    """Whether workers import it themselves: a package of Python or pip, or compiled code."""
    top = module_name.partition(".")[0]
    file = getattr(sys.modules.get(module_name), "__file__", None) or ".py"
    if top == "__main__":
        return False
    if is_reserved(top) or not file.endswith(".py"):
        return module_name in sys.modules or is_reserved(top)
    package = vars(sys.modules[top]) if sys.modules.get(top) else {}
    return is_library(package.get("__file__") or next(iter(package.get("__path__", ())), ""))


def installed_name(value: object) -> tuple[str, str] | None:
    """The module and name under which an installed function or class is found."""
    module, name = (getattr(value, key, None) for key in ("__module__", "__qualname__"))
    if isinstance(module, str) and isinstance(name, str) and is_installed(module):
        with suppress(AttributeError, ImportError):
            if _imported(module, name) is value:
                return module, name
    return None


def is_copied(value: object) -> bool:
    """Whether this is a function, class or module that a pickle holds in full."""
    if isinstance(value, ModuleType):
        return not is_installed(value.__name__)
    is_class = isinstance(value, type) and value.__flags__ & _MADE_BY_CLASS_STATEMENT
    return bool(is_class or isinstance(value, FunctionType)) and not installed_name(value)


def function_state(function: FunctionType) -> dict[str, dict[Any, Any]]:
    """Its attributes, and the globals, outer variables and own modules that it uses."""
    code, namespace, closure = function.__code__, function.__globals__, {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            closure[name] = cell.cell_contents
    steps = [step for each in all_code(code) for step in dis.get_instructions(each)]
    steps = [] if _installed_module_of(namespace) else steps
    used = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    return {
        "attributes": {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES},
        "globals": {name: namespace[name] for name in used if name in namespace},
        "closure": closure,
        "imports": dict(_own_imports(steps, namespace)),
    }


def class_state(cls: type) -> dict[str, Any]:
    """Its own attributes, but for an enumeration's members."""
    if issubclass(cls, enum.Enum):
        methods = (FunctionType, property, classmethod, staticmethod)
        return {
            name: value
            for name, value in vars(cls).items()
            if isinstance(value, methods) and not name.startswith(("_generate", "_new", "__new"))
        }
    return {
        name: value
        for name, value in vars(cls).items()
        if name not in _MADE_ANEW and not isinstance(value, types.MemberDescriptorType)
    } | {"__annotations__": inspect.get_annotations(cls)}


def class_body(cls: type) -> dict[str, Any]:
    """What must be there when the class is made."""
    if issubclass(cls, enum.Enum):
        return {name: member.value for name, member in cls.__members__.items()}
    return {name: vars(cls)[name] for name in ("__slots__", "__orig_bases__") if name in vars(cls)}


def module_state(module: ModuleType) -> dict[str, Any]:
    return {k: v for k, v in vars(module).items() if not k.startswith("__") or k == "__getattr__"}


def reduced(value: Any) -> tuple[Any, ...] | None:
    """How to make the objects again that pickle gets wrong or refuses; None for all others."""
    if callable(value) and not isinstance(value, type) and (name := installed_name(value)):
        return _imported, name
    if isinstance(value, Path):
        return Path, (str(value),)
    if isinstance(value, functools._lru_cache_wrapper):
        return _cached, (value.__wrapped__, value.cache_parameters())
    if isinstance(value, functools.cached_property):
        return type(value), (value.func,), {"attrname": value.attrname}
    if isinstance(value, np.lib.npyio.NpzFile):
        return _archive, (dict(value),)
    if type(value).__module__.startswith("numba.") and hasattr(value, "_reduce_states"):
        states = value._reduce_states()
        # A ufunc lists the types that it has met so far, unless they were declared.
        unmet: dict[str, Any] = {"siglist": []} if states.get("frozen") is False else {}
        return _compiled, (type(value), states | unmet | ({"uuid": ""} if "uuid" in states else {}))
    return None


class _Namespace:
    """Stands for the module that the copies of some functions share as their globals."""

    def __init__(self, original: dict[str, Any]) -> None:
        self.original = original

    def __reduce__(self) -> tuple[Any, ...]:
        if name := _installed_module_of(self.original):
            return importlib.import_module, (name,)
        kept = ("__name__", "__package__", "__file__")
        return _module, ({k: self.original[k] for k in kept if k in self.original}, _PLACE)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: BytesIO) -> None:
        super().__init__(file)
        self._namespaces: dict[int, _Namespace] = {}

    def persistent_id(self, value: object) -> str | None:
        """Paths are left to `loads`, which knows where the files are."""
        if type(value) is str and ABSOLUTE.match(value) and not value.endswith(".py"):
            return value
        return "" if value is _PLACE else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return _code, (marshal.dumps(value), _PLACE)
        if not is_copied(value):
            is_plain = isinstance(value, FunctionType)
            return (not is_plain and reduced(value)) or super().reducer_override(value)
        if isinstance(value, ModuleType):
            return _same, (self._namespace(vars(value)),), module_state(value), None, None, _update
        if isinstance(value, type):
            body = {"__module__": value.__module__, "__qualname__": value.__qualname__}
            shell = type(value), value.__name__, value.__bases__, body | class_body(value)
            return _class, shell, class_state(value), None, None, _fill_class
        shell = value.__code__, self._namespace(value.__globals__)  # type: ignore[assignment]
        state = function_state(value)
        filling = state, list(_submodules(value.__code__, state))
        return _function, (*shell, bool(state["imports"])), filling, None, None, _fill_function

    def _namespace(self, original: dict[str, Any]) -> _Namespace:
        return self._namespaces.setdefault(id(original), _Namespace(original))


def _installed_module_of(namespace: dict[str, Any]) -> str:
    name = str(namespace.get("__name__"))
    is_its = getattr(sys.modules.get(name), "__dict__", None) is namespace
    return name if is_its and is_installed(name) else ""


def _own_imports(
    steps: list[dis.Instruction], namespace: dict[str, Any]
) -> Iterator[tuple[tuple[Any, ...], ModuleType]]:
    """The import statements within a function that lead to the user's modules, and those."""
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            top = step.argval.partition(".")[0]
            with suppress(ImportError):
                spec = None if level.argval or top in sys.modules else importlib.util.find_spec(top)
                if spec and (is_reserved(top) or is_library(spec.origin or "")):
                    continue
                if level.argval or not is_installed(top):
                    module = __import__(step.argval, namespace, None, names.argval, level.argval)
                    yield (step.argval, names.argval, level.argval), module


def _submodules(code: CodeType, state: dict[str, dict[Any, Any]]) -> Iterator[ModuleType]:
    """After `import scipy.signal`, a function refers to `scipy` alone."""
    names = {name for each in all_code(code) for name in each.co_names}
    for package in (*state["globals"].values(), *state["closure"].values()):
        if isinstance(package, ModuleType) and not is_copied(package):
            for name, module in list(sys.modules.items()):
                inner = name.removeprefix(f"{package.__name__}.")
                if module and inner != name and names.issuperset(inner.split(".")):
                    yield module


def _imported(module: str, name: str) -> Any:
    return functools.reduce(getattr, name.split("."), importlib.import_module(module))


def _same(value: object) -> object:
    return value


def _update(module: ModuleType, state: dict[str, Any]) -> None:
    vars(module).update(state)


def _module(names: dict[str, Any], place: Place) -> ModuleType:
    module = ModuleType("__main__")
    vars(module).update(names, __builtins__=vars(builtins))
    if isinstance(file := names.get("__file__"), str):
        module.__file__ = place.within(file)
    return module


def _code(marshalled: bytes, place: Place) -> CodeType:
    return place.moved(marshal.loads(marshalled))


def _function(code: CodeType, module: ModuleType, has_imports: bool) -> FunctionType:
    namespace = vars(module)
    if has_imports and "__own_imports__" not in namespace:
        own = namespace["__own_imports__"] = {}

        def importing(name: str, outer: Any, inner: Any, fromlist: Any = (), level: int = 0) -> Any:
            found = own.get((name, None if fromlist is None else tuple(fromlist), level))
            return found or __import__(name, outer, inner, fromlist, level)

        namespace["__builtins__"] = vars(builtins) | {"__import__": importing}
    return FunctionType(code, namespace, closure=tuple(types.CellType() for _ in code.co_freevars))


def _fill_function(function: FunctionType, filling: tuple[dict[str, dict[Any, Any]], Any]) -> None:
    state, namespace = filling[0], function.__globals__
    namespace.update({k: v for k, v in state["globals"].items() if k != "__file__"})
    namespace.get("__own_imports__", {}).update(state["imports"])
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        if name in state["closure"]:
            cell.cell_contents = state["closure"][name]
    for name, value in state["attributes"].items():
        setattr(function, name, value)
    # numba imports a function's module, which may not exist here.
    if function.__module__ not in sys.modules:
        function.__module__ = "__main__"


def _class(metaclass: type, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> type:
    return types.new_class(name, bases, {"metaclass": metaclass}, lambda into: into.update(body))


def _fill_class(cls: type, state: dict[str, Any]) -> None:
    for name, value in state.items():
        setattr(cls, name, value)
    if issubclass(cls, BaseModel):
        cls.model_rebuild(force=True, _parent_namespace_depth=0)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _archive(arrays: dict[str, Any]) -> Any:
    np.savez(stream := BytesIO(), **arrays)
    return np.load(BytesIO(stream.getvalue()), allow_pickle=True)


def _compiled(kind: Any, states: dict[str, Any]) -> Any:
    return kind._rebuild(**states | ({"uuid": uuid.uuid4().hex} if "uuid" in states else {}))

"""pydantic's findings about settings, reworded."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from ..errors import suggestion

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def validation_message(error: ValidationError, model: type[BaseModel], prefix: str = "") -> str:
    """One line per fault in the input to `model`; `prefix` goes before each key."""
    lines = []
    for fault in error.errors():
        path, value = fault["loc"], fault["input"]
        key = (prefix + ".".join(map(str, path))).removesuffix(".")
        parent, field = _locate(model, path)
        if fault["type"] == "extra_forbidden":
            lines.append(f"unknown key '{key}'. {_nearest_key(model, parent, str(path[-1]))}")
        elif fault["type"] == "missing":
            lines.append(f"{key} is missing")
        elif fault["type"] == "value_error":
            reason = fault["ctx"]["error"]
            lines.append(f"{key}: {reason}" if key else str(reason))
        elif fault["type"] == "literal_error" and field:
            options = map(str, get_args(field.annotation))
            lines.append(f"{key} = {value!r} is not known. {suggestion(str(value), options)}")
        elif fault["type"] in ("model_type", "dict_type"):
            lines.append(f"{key} = {value!r}: it must be a table of keys, such as [{key}]")
        else:
            bounds = allowed_range(field) if field else ""
            reason = fault["msg"].replace("Input should", "it must")
            if bounds and fault["type"].startswith(("greater", "less")):
                reason = f"it must be {bounds}"
            elif bounds:
                reason = f"{reason} ({bounds})"
            lines.append(f"{key} = {value!r}: {reason}")
    return "\n".join(lines)


def allowed_range(field: FieldInfo) -> str:
    """Such as "above 0 and at most 1"; empty for a field without bounds."""
    return " and ".join(
        f"{words} {getattr(constraint, name):,.10g}"
        for name, words in _BOUNDS.items()
        for constraint in field.metadata
        if hasattr(constraint, name)
    )


def _locate(
    model: type[BaseModel], path: Sequence[str | int]
) -> tuple[type[BaseModel], FieldInfo | None]:
    """The model that holds the last key of `path`, and that key's field."""
    for step in path[:-1]:
        field = model.model_fields.get(str(step))
        model = next(_models_in(field.annotation), model) if field else model
    return model, model.model_fields.get(str(path[-1])) if path else None


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            yield candidate


def _nearest_key(root: type[BaseModel], parent: type[BaseModel], name: str) -> str:
    for section, field in root.model_fields.items():
        if name in getattr(field.annotation, "model_fields", ()):
            return f"Did you mean '{section}.{name}'?"
    return suggestion(name, parent.model_fields)

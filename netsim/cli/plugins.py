"""Commands that list plugins, and start new files."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

from ..errors import InputError, known_name
from .console import complain, print_json, print_table
from .options import Json, Plugins

commands = typer.Typer()

_NEXT_STEPS = {
    "scenario": "netsim run {file}",
    "receiver": "netsim validate {name} --plugin {file}",
    "strategy": "netsim run demo --plugin {file} --set pairing.strategy={name}",
    "mapper": "netsim validate {name} --plugin {file}",
}


@commands.command()
def plugins(loose: Plugins = None, as_json: Json = False) -> None:
    """List the plugins and their parameters."""
    from ..messages import allowed_range
    from ..registry import KINDS, Registry

    registry = Registry(loose or ())
    listing: dict[str, Any] = {
        kind: {
            name: {
                "description": (cls.__doc__ or "").strip().partition("\n")[0],
                "parameters": {
                    key: {
                        "default": None if field.is_required() else field.default,
                        "range": allowed_range(field),
                        "description": field.description or "",
                    }
                    for key, field in cls.model_fields.items()
                },
            }
            for name, cls in registry.offered(kind).items()
        }
        for kind in KINDS
    }
    for note in registry.notes:
        complain(note, "Note")
    if as_json:
        print_json(listing)
        return
    for kind, offered in listing.items():
        rows = []
        for name, plugin in offered.items():
            rows.append([name, plugin["description"]])
            for key, each in plugin["parameters"].items():
                rows.append(
                    [
                        f"  {key} = {each['default']}",
                        "; ".join(filter(None, [each["description"], each["range"]])),
                    ]
                )
        print_table(
            f"{kind} (parameters: --set plugins.{kind}.NAME.PARAMETER=VALUE)", ["", ""], rows
        )


@commands.command()
def new(
    kind: Annotated[str, Argument(help="scenario, receiver, strategy or mapper.")],
    name: Annotated[str, Argument(help="Of the file, and of what it offers.")],
    as_json: Json = False,
) -> None:
    """Write a working scenario or plugin to edit."""
    from ..registry import Registry

    kind = known_name("kind", kind, _NEXT_STEPS)
    suffix = ".toml" if kind == "scenario" else ".py"
    path = Path(name.removesuffix(suffix) + suffix)
    if not re.fullmatch(r"[^\W_][\w-]*", path.stem):
        raise InputError(f"'{path.stem}' will not do as a name: use letters, digits, - and _")
    if kind == "scenario":
        text = (files("netsim_scenarios") / "demo.toml").read_text("utf-8")
        text = re.sub(r"(?m)^description = .*$", 'description = ""', text)
    elif path.stem.lower() in Registry().offered(kind):
        raise InputError(f"there is a {kind} '{path.stem}' already: choose another name")
    else:
        text = (
            (files(__package__) / "templates" / f"{kind}.py")
            .read_text("utf-8")
            .replace("NAME", path.stem)
        )
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except (FileExistsError, FileNotFoundError) as error:
        raise InputError(f"{path} was not written: {error.strerror}") from None
    step = _NEXT_STEPS[kind].format(name=path.stem, file=path)
    print_json({"file": str(path)}) if as_json else print(f"Wrote {path}. Try it: {step}")

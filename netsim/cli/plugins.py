"""Commands that list and validate plugins, and start new files."""

from functools import partial
from typing import Annotated

import typer
from typer import Argument, Option

import netsim

from ..api import defaults
from .console import print_json
from .options import Common, Json, Plugins, show, with_common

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
    show(partial(netsim.list_plugins, loose or ()), as_json)


@commands.command()
def new(
    kind: Annotated[str, Argument(help="scenario, receiver, strategy or mapper.")],
    name: Annotated[str, Argument(help="Of the file, and of what it offers.")],
    as_json: Json = False,
) -> None:
    """Write a working scenario or plugin to edit."""
    path = netsim.new_file(kind, name)
    step = _NEXT_STEPS[kind.strip().lower()].format(name=path.stem, file=path)
    print_json({"file": str(path)}) if as_json else print(f"Wrote {path}. Try it: {step}")


@commands.command()
@with_common
def validate(
    common: Common,
    name: Annotated[
        str, Argument(help="A receiver or a mapper; or NAME.py, which is loaded and offers NAME.")
    ],
    receiver: Annotated[
        str, Option(metavar="NAME", help="The receiver that a mapper is tried with.")
    ] = defaults.MAPPED_RECEIVER,
    frames: Annotated[
        int, Option(metavar="N", help="The most per case.")
    ] = defaults.VALIDATED_FRAMES,
) -> None:
    """Test a receiver or a mapper by link simulation. Exits with 1 if it fails."""
    if not common.ask(netsim.validate, name, receiver=receiver, frames=frames).passed:
        raise typer.Exit(1)

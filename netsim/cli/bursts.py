"""The command that writes bursts with their bits."""

import inspect
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import netsim

from ..errors import InputError
from .options import Json, Plugins, outdone, show
from .values import settings_in

commands = typer.Typer()


@commands.command()
def bursts(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="NAME.npz, or for SigMF NAME.sigmf-meta or NAME.sigmf."),
    ],
    count: Annotated[int, Option(metavar="N", help="At most 250,000.")],
    scenario: Annotated[
        str | None,
        Option(
            "--scenario",
            metavar="SCENARIO",
            help="Sample what its calls meet, instead of one link. Needs --detected-as.",
        ),
    ] = None,
    interference: Annotated[
        str | None, Option(metavar="CASE", help="As in netsim link; by default MTS-2.")
    ] = None,
    level: Annotated[
        str | None,
        Option(metavar="DB", help="Or LOW:HIGH, from which each burst draws; by default -5:15."),
    ] = None,
    scpir: Annotated[
        str | None,
        Option(metavar="DB", help="Own power over the partner's, or LOW:HIGH; GMSK without it."),
    ] = None,
    channel: Annotated[
        str | None, Option(metavar="NAME", help="TU (the default), RA, HT or static.")
    ] = None,
    speed: Annotated[float | None, Option(metavar="KMH", help="At 900 MHz; by default 3.")] = None,
    interferer_training: Annotated[
        str | None, Option(metavar="KIND", help="other, any or none, as in netsim link.")
    ] = None,
    user: Annotated[
        str, Option(metavar="WHICH", help="first (training set 1) or second (set 2).")
    ] = "first",
    impairments: Annotated[
        bool, Option("--impairments", help="Behind the flawed radio of a network's handsets.")
    ] = False,
    detected_as: Annotated[
        str | None,
        Option(metavar="KIND", help="gmsk or aqpsk: only the bursts that a handset takes for it."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a scenario key. Repeatable."),
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="No seed gives the bursts of a test.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing file.")] = False,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Worker processes for a scenario.")
    ] = None,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Write bursts with their bits, to train a receiver or to test hardware."""
    write = partial(
        netsim.write_bursts,
        file,
        count,
        scenario=scenario,
        interference=interference,
        level_db=_decibels("--level", level),
        scpir_db=_decibels("--scpir", scpir),
        channel=channel,
        speed_kmh=speed,
        interferer_training=interferer_training,
        user=user,
        impairments=impairments or None,
        detected_as=detected_as,
        seed=seed,
        overwrite=overwrite,
        jobs=jobs,
        plugins=plugins or (),
        overrides=settings_in("--set", settings),
    )
    repeated = outdone([inspect.signature(bursts).parameters["settings"]], {"settings": settings})
    show(write, as_json, repeated)


def _decibels(option: str, text: str | None) -> float | tuple[float, float] | None:
    if text is None:
        return None
    low, colon, high = text.partition(":")
    try:
        return (float(low), float(high)) if colon else float(text)
    except ValueError:
        raise InputError(f"{option} {text}: write a number, or a range such as -5:15") from None

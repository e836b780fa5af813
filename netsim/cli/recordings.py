"""The command for IQ recordings."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import netsim

from .link import Receivers
from .options import Common, with_common

commands = typer.Typer()


@commands.command()
@with_common
def recording(
    common: Common,
    file: Annotated[
        Path, Argument(metavar="FILE", help="SigMF, as a pair or an archive, or bare IQ samples.")
    ],
    receivers: Receivers,
    rate_hz: Annotated[
        float | None,
        Option("--rate-hz", "--rate", metavar="HZ", help="Samples a second, such as 1e6."),
    ] = None,
    datatype: Annotated[
        str | None,
        Option(metavar="TYPE", help="Of bare samples: cf32_le by default, ci16_le, cu8, ..."),
    ] = None,
    bits: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The known bursts in order: text, CSV, bytes, .npy, .npz or netsim's SigMF.",
        ),
    ] = None,
    carrier_hz: Annotated[
        float, Option(metavar="HZ", help="The carrier's distance from the recording's centre.")
    ] = 0.0,
    training_code: Annotated[
        int | None, Option(metavar="0..7", help="Take only the bursts with this code.")
    ] = None,
    training_set: Annotated[
        int | None, Option(metavar="1|2", help="Take only this set's user, also of AQPSK.")
    ] = None,
    aqpsk: Annotated[
        bool | None, Option("--aqpsk/--gmsk", help="By default each burst's training tells.")
    ] = None,
    start: Annotated[float, Option(metavar="S", help="Where the search begins.")] = 0.0,
    duration: Annotated[
        float | None, Option(metavar="S", help="How long a part is searched; at most 60.")
    ] = None,
    windows: Annotated[
        bool | None,
        Option(help="The bursts are cut as a receiver takes them. By default only if annotated."),
    ] = None,
) -> None:
    """Run receivers on the bursts of an IQ recording, and count their bit errors."""
    common.ask(
        netsim.receive_recording,
        file,
        receivers,
        rate_hz=rate_hz,
        datatype=datatype,
        bits=bits,
        carrier_hz=carrier_hz,
        training_code=training_code,
        training_set=training_set,
        aqpsk=aqpsk,
        start_s=start,
        duration_s=duration,
        windows=windows,
    )

"""Commands at link level: curves and tables."""

from dataclasses import asdict
from typing import Annotated

import typer
from typer import Option

import netsim

from ..api import defaults
from .options import Common, with_common
from .values import assignments, numbers_in, settings_in, values_in

commands = typer.Typer()
tables = typer.Typer(help="Make link-to-system tables.", no_args_is_help=True)
commands.add_typer(tables, name="tables")


Receivers = Annotated[
    list[str], Option("--receiver", metavar="NAME", help="Repeatable, or a list such as mic,sic.")
]
Channel = Annotated[str, Option(metavar="NAME", help="TU, RA, HT or static.")]


@commands.command()
@with_common
def link(
    common: Common,
    receivers: Receivers,
    codec: Annotated[
        str, Option(metavar="MODE", help="Any AFS or AHS mode.")
    ] = defaults.LINK_CODEC,
    interference: Annotated[
        str,
        Option(
            metavar="CASE",
            help=(
                "MTS-1 to MTS-4, noise, or a mixture like "
                "gmsk:0,aqpsk:-6,adjacent-gmsk:3,noise:-17."
            ),
        ),
    ] = defaults.INTERFERENCE,
    aqpsk_interferers: Annotated[
        bool, Option("--aqpsk-interferers", help="Make all interferers AQPSK.")
    ] = False,
    interferer_training: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="other (than the wanted code), any or none. By default none in MTS, else other.",
        ),
    ] = None,
    scpir: Annotated[
        float | None, Option(metavar="DB", help="Own power over the partner's; GMSK without it.")
    ] = None,
    channel: Channel = "TU",
    speed: Annotated[float, Option(metavar="KMH", help="Of the handset.")] = 3.0,
    band: Annotated[float, Option(metavar="MHZ", help="Sets the Doppler shift.")] = 900.0,
    hopping: Annotated[bool, Option(help="Ideal frequency hopping.")] = True,
    impairments: Annotated[
        bool,
        Option("--impairments", help="A typical frequency offset, phase noise and I/Q imbalance."),
    ] = False,
    impairment: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUE",
            help=(
                "Set one: frequency_offset_hz, phase_noise_deg, iq_gain_db, iq_phase_deg, "
                "compensate."
            ),
        ),
    ] = None,
    target_fer: Annotated[
        str, Option(metavar="SHARE", help="The FER whose level is wanted.")
    ] = defaults.TARGET_FER,
    levels: Annotated[
        str | None, Option(metavar="DB,DB", help="Or FROM:TO:STEP; by default around the target.")
    ] = None,
    precision: Annotated[
        str, Option(metavar="SHARE", help="Half of each point's 95 % interval over its FER.")
    ] = defaults.LINK_PRECISION,
    max_frames: Annotated[
        int | None,
        Option(metavar="N", help="Per point; by default 100 over the target, 300 without hopping."),
    ] = None,
    user: Annotated[
        str, Option(metavar="WHICH", help="first (training set 1), second (set 2) or both in turn.")
    ] = "first",
    blind_detection: Annotated[
        bool, Option("--blind-detection", help="Tell GMSK from AQPSK by each burst's samples.")
    ] = False,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C",
            help=(
                "A curve for each value, or FROM:TO:STEP, of an option such as scpir, an "
                "impairment, or a parameter such as plugins.receiver.mic.passes. Repeatable, up to "
                "64 curves."
            ),
        ),
    ] = None,
) -> None:
    """Measure FER and raw BER curves on the same bursts, with gains and times per burst."""
    from ..link.impairments import TYPICAL_IMPAIRMENTS

    typical = {
        key: value for key, value in asdict(TYPICAL_IMPAIRMENTS).items() if key != "compensate"
    }
    common.ask(
        netsim.link_curves,
        receivers,
        codec=codec,
        interference=interference,
        aqpsk_interferers=aqpsk_interferers,
        interferer_training=interferer_training,
        scpir_db=scpir,
        channel=channel,
        speed_kmh=speed,
        band_mhz=band,
        hopping=hopping,
        impairments=(typical if impairments else {}) | settings_in("--impairment", impairment),
        target_fer=target_fer,
        levels_db=numbers_in("--levels", levels) if levels else None,
        precision=precision,
        max_frames=max_frames,
        user=user,
        blind_detection=blind_detection,
        vary={key: values_in("--vary", text) for key, text in assignments("--vary", vary).items()},
    )


@tables.command()
@with_common
def build(
    common: Common,
    receivers: Receivers,
    channel: Channel = "TU",
    bursts: Annotated[
        int, Option(metavar="N", help="The effort; all sample counts follow it.")
    ] = defaults.TABLE_BURSTS,
    impairments: Annotated[bool, Option(help="As a scenario's handsets.impairments.")] = True,
    blind_detection: Annotated[
        bool, Option(help="As a scenario's handsets.blind_detection.")
    ] = True,
) -> None:
    """Simulate receivers and store their tables, in the user's cache or in --out."""
    common.ask(
        netsim.build_tables,
        receivers,
        channel=channel,
        bursts=bursts,
        impairments=impairments,
        blind_detection=blind_detection,
    )

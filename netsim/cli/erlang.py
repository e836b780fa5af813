"""`netsim erlang`."""

from typing import Annotated

import typer
from typer import Option

from ..erlang_question import Model, answer
from ..errors import InputError
from ..shares import checked_share
from .console import complain, print_json, print_table
from .options import Json, numbers_in

commands = typer.Typer()

_TABLE_BLOCKING = "0.1%,1%,2%,5%,10%"
_MOST_TABLE_ENTRIES = 20_000
_LABELS = {
    "model": "Model",
    "channels": "Channels",
    "fractional_channels": "Channels, fractional",
    "offered_erl": "Offered traffic (Erl)",
    "carried_erl": "Carried traffic (Erl)",
    "blocking": "Blocking",
    "full_rate_blocking": "  of full-rate calls",
    "half_rate_blocking": "  of half-rate calls",
    "mean_wait_s": "Mean wait of all calls (s)",
}


@commands.command()
def erlang(
    channels: Annotated[
        str | None,
        Option(metavar="N", help="May be fractional. With --table, a list or FROM:TO:STEP."),
    ] = None,
    traffic: Annotated[float | None, Option(metavar="ERL", help="Offered traffic.")] = None,
    carried: Annotated[
        float | None, Option(metavar="ERL", help="Carried traffic, as counters give it.")
    ] = None,
    blocking: Annotated[
        str | None, Option(metavar="SHARE", help="Such as 2% or 0.02. With --table, a list.")
    ] = None,
    retry: Annotated[
        str, Option(metavar="SHARE", help="Of refused attempts that come again.")
    ] = "0",
    queue: Annotated[
        bool, Option("--queue", help="Erlang C: calls wait, and blocking is the share that must.")
    ] = False,
    holding: Annotated[
        float | None,
        Option(metavar="S", help="With --queue, the mean call length, for the mean wait."),
    ] = None,
    sources: Annotated[
        int | None, Option(metavar="N", help="Engset: only so many users make calls.")
    ] = None,
    half_rate: Annotated[
        str | None,
        Option(
            metavar="SHARE", help="Kaufman-Roberts: of calls on half rate; channels are time slots."
        ),
    ] = None,
    snapshot: Annotated[
        bool, Option("--snapshot", help="The paper's blocking: users dropped in at once.")
    ] = False,
    table: Annotated[
        bool, Option("--table", help="Print offered traffic by channels and blocking.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Give two of channels, traffic and blocking; get the third."""
    half_rate_share = (
        None if half_rate is None else checked_share("--half-rate", half_rate, zero=True, one=True)
    )
    model = Model(
        checked_share("--retry", retry, zero=True, one=True),
        queue,
        sources,
        half_rate_share,
        snapshot,
    )
    if table:
        if traffic is not None or carried is not None:
            raise InputError("--table gives the traffic: leave out --traffic and --carried")
        warnings = ["--holding has no effect: a table has no waits."] * (holding is not None)
        _print_traffic_table(
            model, channels or "1:50", blocking or _TABLE_BLOCKING, warnings, as_json
        )
        for warning in warnings:
            complain(warning, "Note")
        return
    try:
        count = None if channels is None else float(channels)
    except ValueError:
        raise InputError(f"--channels {channels}: write one number, or add --table") from None
    found = answer(
        model,
        count,
        traffic,
        carried,
        None if blocking is None else checked_share("--blocking", blocking),
        holding,
    )
    if as_json:
        print_json(found)
        return
    for key, label in (_LABELS | ({"blocking": "Calls that wait"} if queue else {})).items():
        if key in found:
            print(f"{label:28}{_spelled(key, found[key])}")


def _spelled(key: str, value: float) -> str:
    if key == "model":
        return str(value)
    return f"{100 * value:.5g} %" if "blocking" in key else f"{value:.7g}"


def _print_traffic_table(
    model: Model, channels: str, blocking: str, warnings: list[str], as_json: bool
) -> None:
    counts = numbers_in("--channels", channels)
    targets = [checked_share("--blocking", each) for each in blocking.split(",")]
    if len(counts) * len(targets) > _MOST_TABLE_ENTRIES:
        raise InputError(
            f"the table would have more than the limit of {_MOST_TABLE_ENTRIES:,} entries"
        )
    offered = [[model.traffic_for(count, target) for target in targets] for count in counts]
    if as_json:
        print_json(
            {"model": model.name, "channels": counts, "blocking": targets, "offered_erl": offered}
            | {"warnings": warnings}
        )
    else:
        rows = [
            [f"{count:g}", *(f"{erl:.5g}" for erl in row)]
            for count, row in zip(counts, offered, strict=True)
        ]
        print_table(
            f"Offered traffic in Erl ({model.name})",
            ["Channels", *(f"{100 * each:g} %" for each in targets)],
            rows,
        )

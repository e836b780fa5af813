"""`netsim erlang`."""

from typing import Annotated, Any

import typer
from typer import Option

from ..erlang.question import solve, traffic_table
from ..errors import InputError, no_effect
from .console import complain, print_json, print_table
from .options import Json
from .values import numbers_in

commands = typer.Typer()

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
    model: dict[str, Any] = {
        "retry_share": retry,
        "queue": queue,
        "sources": sources,
        "half_rate_share": half_rate,
        "snapshot": snapshot,
    }
    if table:
        if traffic is not None or carried is not None:
            raise InputError("--table gives the traffic: leave out --traffic and --carried")
        model |= {"channels": numbers_in("--channels", channels)} if channels else {}
        model |= {"blocking": blocking.split(",")} if blocking else {}
        warnings = [no_effect(["--holding"], "a table has no waits")] * (holding is not None)
        _print_traffic_table(traffic_table(**model).to_dict() | {"warnings": warnings}, as_json)
        return
    try:
        count = None if channels is None else float(channels)
    except ValueError:
        raise InputError(f"--channels {channels}: write one number, or add --table") from None
    found = solve(
        channels=count,
        traffic_erl=traffic,
        carried_erl=carried,
        blocking=blocking,
        holding_s=holding,
        **model,
    ).to_dict()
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


def _print_traffic_table(found: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(found)
    else:
        rows = [
            [f"{count:g}", *(f"{erl:.5g}" for erl in row)]
            for count, row in zip(found["channels"], found["offered_erl"], strict=True)
        ]
        header = ["Channels", *(f"{100 * each:g} %" for each in found["blocking"])]
        print_table(f"Offered traffic in Erl ({found['model']})", header, rows)
    for warning in found["warnings"]:
        complain(warning, "Note")

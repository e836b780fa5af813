"""Any one of traffic, channels and blocking from the other two, in any model."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ..errors import InputError, option
from ..files.shares import as_list, checked_share
from . import formulas
from .models import Model

if TYPE_CHECKING:
    import pandas as pd

_MOST_TABLE_ENTRIES = 20_000


@dataclass(frozen=True)
class ErlangResult:
    """The answer of `solve` or of `traffic_table`."""

    _found: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """What `netsim erlang --json` prints."""
        return deepcopy(self._found)

    @property
    def table(self) -> "pd.DataFrame":
        """One row of figures; or the offered traffic, by channels down and blocking across."""
        import pandas as pd

        found = self._found
        if not isinstance(found["channels"], list):
            return pd.DataFrame([found])
        rows, columns = (pd.Index(found[name], name=name) for name in ("channels", "blocking"))
        return pd.DataFrame(found["offered_erl"], rows, columns)

    def __repr__(self) -> str:
        return f"ErlangResult({self._found})"

    def _repr_html_(self) -> str:
        return self.table.to_html()


def solve(
    *,
    channels: float | None = None,
    traffic_erl: float | None = None,
    carried_erl: float | None = None,
    blocking: float | str | None = None,
    holding_s: float | None = None,
    retry_share: float | str = 0.0,
    queue: bool = False,
    sources: int | None = None,
    half_rate_share: float | str | None = None,
    snapshot: bool = False,
) -> ErlangResult:
    """Give two of channels, traffic (offered or carried) and blocking; get the third.

    The model is Erlang B, unless a keyword from `retry_share` on chooses another. The answer's
    `blocking` is what it really has, which whole channels leave below the target.
    """
    model = _model(retry_share, queue, sources, half_rate_share, snapshot)
    given = [value is not None for value in (channels, traffic_erl, carried_erl, blocking)]
    if sum(given) != 2 or (given[1] and given[2]):
        names = map(option, ("channels", "traffic_erl", "carried_erl", "blocking"))
        raise InputError("give two of {}, {} (or {}) and {}".format(*names))
    if holding_s is not None and not (model.queue and 0 < holding_s < 1e9):
        raise InputError(
            f"{option('holding_s')} takes a mean call length in s above 0, and goes with "
            f"{option('queue', True)}"
        )
    target = None if blocking is None else checked_share(option("blocking"), blocking)
    return ErlangResult(_solved(model, channels, traffic_erl, carried_erl, target, holding_s))


def traffic_table(
    channels: Iterable[float] = range(1, 51),
    blocking: Iterable[float | str] = (0.001, 0.01, 0.02, 0.05, 0.1),
    *,
    retry_share: float | str = 0.0,
    queue: bool = False,
    sources: int | None = None,
    half_rate_share: float | str | None = None,
    snapshot: bool = False,
) -> ErlangResult:
    """The offered traffic for each count of channels at each blocking."""
    model = _model(retry_share, queue, sources, half_rate_share, snapshot)
    counts = [int(count) if count % 1 == 0 else float(count) for count in as_list(channels)]
    targets = [checked_share(option("blocking"), each) for each in as_list(blocking)]
    if len(counts) * len(targets) > _MOST_TABLE_ENTRIES:
        raise InputError(
            f"the table would have more than the limit of {_MOST_TABLE_ENTRIES:,} entries"
        )
    offered = [[model.traffic_for(count, target) for target in targets] for count in counts]
    return ErlangResult(
        {"model": model.name, "channels": counts, "blocking": targets, "offered_erl": offered}
    )


def _model(
    retry_share: float | str,
    queue: bool,
    sources: int | None,
    half_rate_share: float | str | None,
    snapshot: bool,
) -> Model:
    share = partial(checked_share, zero=True, one=True)
    half_rate = (
        None if half_rate_share is None else share(option("half_rate_share"), half_rate_share)
    )
    return Model(share(option("retry_share"), retry_share), queue, sources, half_rate, snapshot)


def _solved(
    model: Model,
    channels: float | None,
    offered_erl: float | None,
    carried_erl: float | None,
    target: float | None,
    holding_s: float | None,
) -> dict[str, Any]:
    extra: dict[str, Any] = {}
    if carried_erl is not None:
        if not model.is_erlang_b:
            raise InputError(
                f"{option('carried_erl')} works with Erlang B only; give {model.name} "
                f"{option('traffic_erl')}"
            )
        if channels is None:
            assert target is not None
            offered_erl = carried_erl / model.carried_erl(1.0, target)
        else:
            attempts_erl = formulas.offered_from_carried(carried_erl, channels)
            offered_erl = attempts_erl - model.retry_share * (attempts_erl - carried_erl)
    if offered_erl is None:
        assert channels is not None and target is not None
        offered_erl = model.traffic_for(channels, target)
    elif channels is None:
        assert target is not None
        channels, extra["target_blocking"] = model.channels_for(offered_erl, target), target
        if model.is_erlang_b:
            extra["fractional_channels"] = formulas.channels_for(
                offered_erl, target, model.retry_share, fractional=True
            )
    assert channels is not None
    # Without traffic no call is refused, although any call would be by no channels.
    blocking = model.blocking(offered_erl, channels) * bool(offered_erl)
    if model.queue and offered_erl and offered_erl >= channels:
        raise InputError(
            f"the queue grows for ever: {offered_erl:g} Erl need more than {channels:g} channels"
        )
    if holding_s:
        extra["mean_wait_s"] = blocking and blocking * holding_s / (channels - offered_erl)
    if model.half_rate_share is not None:
        extra["full_rate_blocking"], extra["half_rate_blocking"] = model.by_rate(
            offered_erl, channels
        )
    return {
        "model": model.name,
        "channels": int(channels) if channels % 1 == 0 else channels,
        "offered_erl": offered_erl,
        "carried_erl": model.carried_erl(offered_erl, blocking),
        "blocking": blocking,
        **extra,
    }

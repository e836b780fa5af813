"""`netsim erlang`: any one of traffic, channels and blocking from the other two, in any model."""

from dataclasses import dataclass
from typing import Any

from . import erlang
from .errors import InputError


@dataclass(frozen=True)
class Model:
    """Erlang B, unless one of the fields says otherwise."""

    retry_share: float = 0.0
    queue: bool = False
    sources: int | None = None
    half_rate_share: float | None = None
    snapshot: bool = False

    def __post_init__(self) -> None:
        if len(self._variants()) > 1:
            raise InputError(f"choose one model, not {' and '.join(self._variants())}")

    @property
    def name(self) -> str:
        return next(iter(self._variants()), "Erlang B")

    @property
    def is_erlang_b(self) -> bool:
        return self.name.startswith("Erlang B")

    def _variants(self) -> list[str]:
        chosen = {
            "Erlang B with retries": bool(self.retry_share),
            "Erlang C": self.queue,
            "Engset": self.sources is not None,
            "Kaufman-Roberts": self.half_rate_share is not None,
            "snapshot": self.snapshot,
        }
        return [name for name, is_chosen in chosen.items() if is_chosen]

    def blocking(self, traffic_erl: float, channels: Any) -> float:
        """For Erlang C, the share that waits."""
        if self.queue:
            return erlang.erlang_c(traffic_erl, channels)
        if self.sources is not None:
            return erlang.engset(traffic_erl, channels, self.sources)
        if self.half_rate_share is not None:
            full, half = self.by_rate(traffic_erl, channels)
            return full + self.half_rate_share * (half - full)
        if self.snapshot:
            return erlang.snapshot_blocking(traffic_erl, channels)
        return erlang.erlang_b(traffic_erl, channels, self.retry_share)

    def by_rate(self, traffic_erl: float, slots: Any) -> list[float]:
        half_erl = traffic_erl * (self.half_rate_share or 0)
        return erlang.kaufman_roberts([traffic_erl - half_erl, half_erl], [2, 1], 2 * slots)

    def carried_erl(self, traffic_erl: float, blocking: float) -> float:
        return (
            traffic_erl
            if self.queue
            else traffic_erl * (1 - blocking) / (1 - self.retry_share * blocking)
        )

    def traffic_for(self, channels: float, blocking: float) -> float:
        if self.is_erlang_b:
            return erlang.traffic_for(channels, blocking, self.retry_share)
        most_erl = self.sources * (1 - 1e-9) if self.sources else 2 * channels / (1 - blocking)
        if self.blocking(most_erl, channels) < blocking:
            raise InputError(
                f"{self.sources} sources on {channels:g} channels never meet {blocking:.3%} "
                "blocking"
            )
        return erlang.root(lambda erl: self.blocking(erl, channels) - blocking, 0.0, most_erl)

    def channels_for(self, traffic_erl: float, blocking: float) -> float:
        if self.is_erlang_b or not traffic_erl:
            return erlang.channels_for(traffic_erl, blocking, self.retry_share)
        return erlang.fewest(lambda channels: self.blocking(traffic_erl, channels) <= blocking)


def answer(
    model: Model,
    channels: float | None,
    offered_erl: float | None,
    carried_erl: float | None,
    target: float | None,
    holding_s: float | None = None,
) -> dict[str, Any]:
    """`blocking` is what the answer really has, which whole channels leave below the target."""
    given = [value is not None for value in (channels, offered_erl, carried_erl, target)]
    if sum(given) != 2 or (given[1] and given[2]):
        raise InputError("give two of --channels, --traffic (or --carried) and --blocking")
    if holding_s is not None and not (model.queue and 0 < holding_s < 1e9):
        raise InputError("--holding takes a mean call length in s above 0, and goes with --queue")
    extra: dict[str, Any] = {}
    if carried_erl is not None:
        if not model.is_erlang_b:
            raise InputError(f"--carried works with Erlang B only; give {model.name} --traffic")
        if channels is None:
            assert target is not None
            offered_erl = carried_erl / model.carried_erl(1.0, target)
        else:
            attempts_erl = erlang.offered_from_carried(carried_erl, channels)
            offered_erl = attempts_erl - model.retry_share * (attempts_erl - carried_erl)
    if offered_erl is None:
        assert channels is not None and target is not None
        offered_erl = model.traffic_for(channels, target)
    elif channels is None:
        assert target is not None
        channels, extra["target_blocking"] = model.channels_for(offered_erl, target), target
        if model.is_erlang_b:
            extra["fractional_channels"] = erlang.channels_for(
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

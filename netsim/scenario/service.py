"""The sections that describe the calls and how they are served."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..files.shares import parse_share
from .fields import CODEC_NAMES, CodecName, Section, Share

Factor = Annotated[float, Field(ge=0, le=1000)]

VAMOS_LEVELS = {"ceq": 0, "mic": 1, "joint-mlse": 2, "sic": 2, "v-mic": 2}


class Traffic(Section):
    """Calls and speech."""

    load_erl: float = Field(
        10.0, gt=0, le=2000, description="offered per cell; in a snapshot, mean users per cell"
    )
    cell_erl: dict[str, Annotated[float, Field(ge=0, le=2000)]] = Field(
        {}, description="by cell name, the load of cells that differ from load_erl"
    )
    scale: float = Field(1.0, gt=0, le=1000, description="multiple of all loads, as for growth")
    holding: Literal["exponential", "log-normal", "fixed"] = Field(
        "exponential", description="the law of call lengths"
    )
    mean_holding_s: float = Field(90.0, ge=1, le=36_000, description="mean call length")
    holding_cv: float = Field(
        1.5, gt=0, le=5, description="standard deviation over mean, for log-normal"
    )
    min_holding_s: float = Field(0.0, ge=0, description="no call is shorter; the mean is kept")
    hourly_factors: list[Factor] = Field(
        [], max_length=744, description="multiples of the load, hour by hour, repeated"
    )
    retry_share: Share = Field(0.0, ge=0, lt=1, description="of refused attempts that try again")
    retry_delay_s: float = Field(60.0, ge=0.1, le=86_400, description="mean, exponential")
    queue_timeout_s: float = Field(
        0.0, ge=0, le=1e6, description="how long a call waits for a channel; 0 for no queue"
    )
    dtx: bool = Field(False, description="send no speech frames in pauses")
    sid: bool = Field(True, description="with DTX, send SID frames in pauses; SACCH is always sent")
    activity: Share = Field(
        0.6, ge=0.05, le=0.9, description="share of the time with speech, hangover included"
    )
    mean_spurt_s: float = Field(1.826, ge=0.1, le=20, description="mean length of a talk spurt")
    codec: CodecName = Field("AHS5.9", description="AFS modes use full rate, AHS modes half rate")
    half_rate_codec: CodecName | None = Field(
        None, description="with a full-rate codec: the mode of calls that arrive under load"
    )
    half_rate_above: Share = Field(
        0.7,
        ge=0,
        le=1,
        description="share of busy speech slots that starts half rate; half-used ones count half",
    )
    adaptive_codecs: list[CodecName] = Field(
        [], description="further modes that a call may switch to, within its rate"
    )
    active_set_size: int = Field(
        4, ge=2, le=8, description="the most modes of one rate; the standard allows 4"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_holding_s >= self.mean_holding_s:
            raise ValueError("min_holding_s must be below mean_holding_s")
        rates = [name[:3] for name in self.codecs]
        if self.half_rate_codec and rates != ["AFS", "AHS"]:
            raise ValueError("with half_rate_codec, codec must be AFS and half_rate_codec AHS")
        for name in self.adaptive_codecs:
            if name[:3] not in rates:
                raise ValueError(f"adaptive_codecs holds {name}, but no call uses that rate")
        if self.hourly_factors and not any(self.hourly_factors):
            raise ValueError("hourly_factors are all 0, so there would be no calls")
        return self

    @property
    def codecs(self) -> list[str]:
        """The modes that calls start in."""
        return [self.codec, *filter(None, [self.half_rate_codec])]

    @property
    def all_codecs(self) -> list[str]:
        """The modes that calls start in, then those that they may switch to."""
        kept = {name for start in self.codecs for name in self._active_set(start)}
        return list(dict.fromkeys(filter(kept.__contains__, [*self.codecs, *self.adaptive_codecs])))

    def _active_set(self, start: str) -> list[str]:
        """Of too many modes: the starting one, the most robust, then each time the farthest from
        those that are kept."""
        offered = {start, *self.adaptive_codecs}
        modes = [name for name in CODEC_NAMES if name in offered and name[:3] == start[:3]]
        kept = {modes.index(start), len(modes) - 1}
        while len(kept) < min(self.active_set_size, len(modes)):
            kept.add(max(range(len(modes)), key=lambda mode: min(abs(mode - k) for k in kept)))
        return [modes[index] for index in kept]


class Group(Section):
    """Cells with results of their own, and perhaps more traffic: a hot spot."""

    cells: list[int | str] = Field(min_length=1, description="their numbers or names")
    load_factor: Factor = Field(1.0, description="multiple of the load within the time window")
    start_s: float | None = Field(None, ge=0, description="counted from the end of the warm-up")
    end_s: float | None = Field(None, gt=0, description="if unset, the end of the run")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.end_s or math.inf) <= (self.start_s or 0):
            raise ValueError("end_s must be after start_s")
        return self


class Pairing(Section):
    """VAMOS."""

    strategy: str = Field("poob", description="a strategy plugin: how many calls share channels")
    matcher: str = Field("optimal", description="a matcher plugin: who shares with whom")
    scpir: Literal["equal", "optimal"] = Field("optimal", description="how a pair splits its power")
    max_scpir_db: float = Field(10.0, ge=0, le=12, description="the standard allows 10")
    period_s: float = Field(
        10.0, ge=0, le=86_400, description="between runs of the matcher; 0 for never"
    )
    min_saving_db: float = Field(
        3.0, ge=0, le=30, description="of power, below which the matcher leaves pairs as they are"
    )
    only_in: list[str] | None = Field(None, description="groups with VAMOS; if unset, all cells")
    on_bcch: bool = Field(True, description="allow pairs on the BCCH carrier")


class Power(Section):
    """Downlink power control."""

    control: str = Field("open-loop", description="a power-control plugin")
    max_dbm: float = Field(30.0, ge=-30, le=60, description="of one channel, a pair's sum too")
    min_dbm: float = Field(-100.0, ge=-100, le=60, description="of one channel, before back-off")
    range_db: float = Field(
        30.0, ge=0, le=160, description="the most that a channel lies below max_dbm"
    )
    step_db: float = Field(
        2.0, ge=0, le=10, description="powers are raised to steps of this size; 0 for no steps"
    )
    aqpsk_backoff: bool = Field(
        True, description="max_dbm limits a pair's peak power, and not its mean"
    )
    lone_speaker: Literal["own-share", "pair"] = Field(
        "own-share", description="the power of a paired call's bursts while its partner is silent"
    )
    assumed_interference_db: float = Field(
        10.0, ge=-30, le=70, description="the paper's P_int: each kind of interference over noise"
    )
    target_fer: Share = Field(0.01, ge=0.001, le=0.2, description="what allocation aims for")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_dbm > self.max_dbm:
            raise ValueError("min_dbm must not exceed max_dbm")
        return self

    @property
    def least_dbm(self) -> float:
        return max(self.min_dbm, self.max_dbm - self.range_db)


class HandsetRule(Section):
    """With whom the handsets of one receiver may share a channel."""

    partners: list[str] | None = Field(None, description="receivers; [] for none, unset for any")
    min_scpir_db: float = Field(-12.0, ge=-12, le=12, description="the least that it can bear")


class HandsetCurves(Section):
    """A handset that is known by its FER curves, under a name that `handsets.receiver` can use."""

    file: str = Field(description="FER against mean C/I; relative to the scenario file")
    like: Literal["auto", "ceq", "joint-mlse", "mic", "sic", "v-mic"] = Field(
        "auto", description="the receiver that fills the gaps; auto is mic unless that fits badly"
    )
    per_subchannel: bool = Field(
        False, description="in a pair, the curves' C is the user's own power and not the channel's"
    )


class Handsets(Section):
    """The mix of receivers."""

    receiver: str | dict[str, float] = Field(
        "mic", description="a receiver or a name in curves; or a table of them with their shares"
    )
    curves: dict[str, HandsetCurves] = Field({}, max_length=16, description="by handset")
    capable_share: Share = Field(1.0, ge=0, le=1, description="of handsets that may be paired")
    rules: dict[str, HandsetRule] = Field({}, description="by receiver")
    loss_db: dict[str, Annotated[float, Field(ge=-10, le=20)]] = Field(
        {}, description="by receiver: how much more signal the handsets need than its tables say"
    )
    vamos_level: dict[str, Annotated[int, Field(ge=0, le=2)]] = Field(
        {},
        description=(
            "by receiver: from 1 a lost SACCH block is repeated, and from 2 SACCH is shifted in a "
            "pair; if unset, 0 for ceq, 2 for joint-mlse, sic and v-mic, and else 1"
        ),
    )
    impairments: bool = Field(True, description="tables include phase noise and I/Q imbalance")
    blind_detection: bool = Field(
        True, description="a handset must find out itself whether a burst is AQPSK"
    )

    @field_validator("receiver", mode="plain")
    @classmethod
    def _name_or_shares(cls, given: Any) -> str | dict[str, float]:
        if isinstance(given, str):
            return given
        if not isinstance(given, dict) or not 0 < len(given) <= 16:
            raise ValueError('write a name, or 1 to 16 shares such as { mic = "30%", ceq = "70%" }')
        shares = {}
        for name, value in given.items():
            share = parse_share(value)
            if isinstance(share, bool) or not (isinstance(share, int | float) and 0 <= share <= 1):
                raise ValueError(f"the share of {name} must be from 0 to 1, not {value!r}")
            shares[name] = float(share)
        if abs(sum(shares.values()) - 1) > 1e-3:
            raise ValueError(f"the shares must add up to 100%, not {sum(shares.values()):.1%}")
        return shares

    @property
    def shares(self) -> dict[str, float]:
        return {self.receiver: 1.0} if isinstance(self.receiver, str) else self.receiver

"""A link as its user describes it, and the conditions that this stands for."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ...errors import InputError, known_name
from ...gsm.amr import codec
from ...link.channel import profile
from ...link.handset import FrontEnd
from ...link.impairments import TYPICAL_IMPAIRMENTS, Impairments
from ...link.interference import mixture
from ...link.simulation import LinkConditions
from ..study import plain


@dataclass(frozen=True)
class LinkOptions:
    """The keywords of `link_curves` that may differ from curve to curve."""

    codec: str
    interference: str
    aqpsk_interferers: bool
    interferer_training: str | None
    scpir_db: float | None
    channel: str
    speed_kmh: float
    band_mhz: float
    hopping: bool
    impairments: bool | Mapping[str, float | bool]
    user: str
    blind_detection: bool

    @property
    def interference_label(self) -> str:
        return self.interference + " (AQPSK)" * self.aqpsk_interferers

    @property
    def single_impairments(self) -> dict[str, float | bool]:
        """Those that are given, or that `impairments=True` stands for."""
        if not isinstance(self.impairments, Mapping):
            typical = asdict(TYPICAL_IMPAIRMENTS) if self.impairments else {}
            return {key: value for key, value in typical.items() if key != "compensate"}
        values = {}
        for key, value in plain(self.impairments).items():
            key = known_name("impairment", key, asdict(Impairments()))
            if type(value) not in ((bool,) if key == "compensate" else (int, float)):
                kind = "true or false" if key == "compensate" else "a number"
                raise InputError(f"the impairment {key} must be {kind}, not {value!r}")
            values[key] = value
        return values

    def conditions(self) -> LinkConditions:
        sources = mixture(self.interference)
        training: Any = self.interferer_training
        if training is not None:
            training = known_name("interferer training", training, ("other", "any", "none"))
        user: Any = known_name("user", self.user, ("first", "second", "both"))
        impairments: dict[str, Any] = self.single_impairments
        return LinkConditions(
            codec(self.codec).name,
            sources.with_aqpsk() if self.aqpsk_interferers else sources,
            None if self.scpir_db is None else float(self.scpir_db),
            profile(self.channel).name,
            float(self.speed_kmh),
            float(self.band_mhz),
            self.hopping,
            Impairments(**impairments),
            training,
            user,
            FrontEnd(impairments=False, blind_detection=self.blind_detection),
        )

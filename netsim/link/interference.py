"""Interference scenarios for link simulation (TR 45.914, clause 5)."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, known_name
from .signals import InterfererTraining

_LATE_SYMBOLS = 74


@dataclass(frozen=True)
class Interferer:
    """One interfering signal. Its mean power is in dB over the scenario's reference."""

    power_db: float = 0.0
    scpir_db: float | None = None
    """None for GMSK."""
    carrier_offset: int = 0
    """0 for co-channel, +-1 for an adjacent carrier."""
    delay_symbols: int = 0
    """A late burst covers only part of the wanted one; `power_db` is the mean over the latter."""

    def __post_init__(self) -> None:
        levels = [self.power_db, self.scpir_db or 0.0]
        if not all(abs(level) <= 100 for level in levels):
            raise InputError(f"an interferer's power and SCPIR must be within +-100 dB: {self}")
        if self.carrier_offset not in (-1, 0, 1) or self.delay_symbols not in range(-140, 141):
            raise InputError(f"carrier_offset must be -1, 0 or 1, the delay within +-140: {self}")


@dataclass(frozen=True)
class Mixture:
    """Interferers and white noise. A link's C/I is the wanted channel's power over 0 dB here."""

    interferers: tuple[Interferer, ...] = ()
    noise_db: float | None = None
    """Noise power within one symbol rate, or None for no noise."""
    training: InterfererTraining = "other"
    """What the interferers send in the place of a training sequence, unless a link says."""

    def __post_init__(self) -> None:
        if not self.interferers and self.noise_db is None:
            raise InputError("a mixture needs at least one interferer or noise")
        if not abs(self.noise_db or 0.0) <= 100:
            raise InputError(f"noise must be within +-100 dB, not {self.noise_db}")

    def with_aqpsk(self) -> "Mixture":
        """The same mixture with its GMSK interferers turned into AQPSK at an SCPIR of 0 dB."""
        interferers = (replace(each, scpir_db=each.scpir_db or 0.0) for each in self.interferers)
        return replace(self, interferers=tuple(interferers))


_LATE = Interferer(delay_symbols=_LATE_SYMBOLS)
_WEAKER = (Interferer(-10.0), Interferer(3.0, carrier_offset=1))
# Tables 5-2 to 5-5 give these interferers no training sequence.
MIXTURES = {
    "MTS-1": Mixture((Interferer(),), training="none"),
    "MTS-2": Mixture((Interferer(), *_WEAKER), noise_db=-17.0, training="none"),
    "MTS-3": Mixture((_LATE,), training="none"),
    "MTS-4": Mixture((_LATE, *_WEAKER), noise_db=-17.0, training="none"),
    "noise": Mixture(noise_db=0.0),
}

_KINDS = ("gmsk", "aqpsk", "adjacent-gmsk", "adjacent-aqpsk", "noise")


def mixture(text: str) -> Mixture:
    """A named scenario, or a list such as "gmsk:0, aqpsk:-6, adjacent-gmsk:3, noise:-17".

    A third field delays an interferer by whole symbols: "gmsk:0:74".
    """
    if ":" not in text:
        return MIXTURES[known_name("interference", text, MIXTURES)]
    interferers, noise_powers = [], []
    for part in text.split(","):
        name, *numbers = part.split(":")
        kind = known_name("kind of interferer", name, _KINDS)
        try:
            power_db, delay = numbers if len(numbers) == 2 else (*numbers, "0")
            level_db, delay_symbols = float(power_db), int(delay)
        except ValueError:
            raise InputError(
                f"interference '{part.strip()}': write KIND:DB or KIND:DB:DELAY, such as gmsk:-10"
            ) from None
        if kind == "noise":
            noise_powers.append(level_db)
        else:
            scpir_db = 0.0 if kind.endswith("aqpsk") else None
            interferers.append(Interferer(level_db, scpir_db, int("-" in kind), delay_symbols))
    if len(noise_powers) > 1:
        raise InputError(f"interference '{text}': give noise once")
    return Mixture(tuple(interferers), next(iter(noise_powers), None))


def late_burst_gain(delay_symbols: int) -> float:
    """The amplitude that makes up for the part of a late burst outside the wanted one."""
    return float(np.sqrt(148 / (148 - abs(delay_symbols))))

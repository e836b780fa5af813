"""Multipath fading channels (TS 45.005, annex C)."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import j0

from ..errors import known_name
from ..gsm.constants import SYMBOL_RATE_HZ, standard_data
from ..numerics.arrays import Complexes, Floats, from_db
from .waveform import WINDOW_SAMPLES, pulse_spectrum

_WINDOW_S = WINDOW_SAMPLES / 2 / SYMBOL_RATE_HZ
_DIRECT_PATH_DOPPLER = 0.7


@dataclass(frozen=True)
class Profile:
    """Path delays and mean powers (of sum 1). `direct_share` of the first path does not fade."""

    name: str
    delays_us: tuple[float, ...]
    powers: tuple[float, ...]
    direct_share: float

    @cached_property
    def overlap(self) -> Floats:
        """Correlation (paths, paths) between the pulses that arrive over any two paths."""
        frequency, spectrum = pulse_spectrum(0)
        lag = np.subtract.outer(self.delays_us, self.delays_us) * 1e-6 * SYMBOL_RATE_HZ
        density = np.abs(spectrum) ** 2
        return np.asarray(np.cos(2 * np.pi * lag[..., None] * frequency) @ density / density.sum())

    @cached_property
    def _overlap_of_parts(self) -> Floats:
        return np.kron(self.overlap, np.eye(2))

    def burst_power(self, gains: Complexes) -> Floats:
        """The received power of a unit signal behind path gains (..., paths); its mean is 1."""
        parts = np.ascontiguousarray(gains, dtype=complex).view(float)
        return np.asarray(np.einsum("...p,...p", parts @ self._overlap_of_parts, parts))

    def gains(self, scattered: Complexes, direct: Complexes | complex) -> Complexes:
        """Path gains from unit Gaussians (..., paths) and the direct path's phasor (...)."""
        powers = np.array(self.powers)
        direct_power = powers[0] * self.direct_share
        powers[0] -= direct_power
        gains = scattered * np.sqrt(powers)
        gains[..., 0] += np.sqrt(direct_power) * direct
        return gains

    def draw(self, bursts: int, rng: np.random.Generator) -> Complexes:
        """Independent path gains (bursts, paths)."""
        return self.draw_over_time(bursts, np.zeros(1), rng)[:, 0]

    def draw_with_power(self, power: Floats, rng: np.random.Generator) -> Complexes:
        """Path gains (bursts, paths) of these burst powers. A deep fade is the more dispersive,
        so each is drawn from among the gains of about that power."""
        gains, powers = self.sorted_draws
        nearby = np.searchsorted(powers, power) + rng.integers(-32, 32, len(power))
        chosen = nearby.clip(0, len(powers) - 1)
        phasors = np.exp(2j * np.pi * rng.random(len(power)))
        return gains[chosen] * (phasors * np.sqrt(power / powers[chosen]))[:, None]

    @cached_property
    def sorted_draws(self) -> tuple[Complexes, Floats]:
        """A fixed sample of 65,536 path gains and their burst powers, the weakest first."""
        gains = self.draw(1 << 16, np.random.default_rng(0))
        powers = self.burst_power(gains)
        order = powers.argsort()
        return gains[order], powers[order]

    def draw_over_time(self, runs: int, wavelengths: Floats, rng: np.random.Generator) -> Complexes:
        """Path gains (runs, instants, paths) after travelling `wavelengths` (instants,).

        Runs are independent. Within one, the gains have the classical Doppler spectrum.
        """
        correlation = j0(2 * np.pi * np.subtract.outer(wavelengths, wavelengths))
        variances, modes = np.linalg.eigh(correlation)
        white = complex_normal((runs, len(wavelengths), len(self.powers)), rng)
        scattered = white if len(modes) == 1 else (modes * np.sqrt(variances.clip(0))) @ white
        turns = rng.random((runs, 1)) + _DIRECT_PATH_DOPPLER * wavelengths
        return self.gains(scattered, np.exp(2j * np.pi * turns) if self.direct_share else 0j)


def profile_names() -> list[str]:
    """Static, typical urban, rural area and hilly terrain."""
    return ["static", *standard_data("channels")["profiles"]]


@cache
def profile(name: str) -> Profile:
    """The channel profile of that name."""
    name = known_name("channel", name, profile_names())
    if name == "static":
        return Profile(name, (0.0,), (1.0,), 1.0)
    paths = standard_data("channels")["profiles"][name]
    powers = from_db(paths["power_db"])
    return Profile(
        name, tuple(paths["delay_us"]), tuple(powers / powers.sum()), paths["direct_share"]
    )


def complex_normal(shape: tuple[int, ...], rng: np.random.Generator) -> Complexes:
    """Circular Gaussians of unit variance."""
    return (rng.standard_normal((*shape, 2)) * np.sqrt(0.5)).view(np.complex128)[..., 0]


@cache
def burst_nodes(doppler_hz: float) -> tuple[Floats, Floats]:
    """Instants (nodes,) in s within a burst, and weights (nodes, 328) that interpolate them.

    There are enough nodes to keep the interpolation error of a fading path below -45 dB.
    """
    swing_rad = np.pi * doppler_hz * _WINDOW_S
    count = 1 + int(np.searchsorted([0.012, 0.19, 0.55, 1.0, 1.6, 2.2], swing_rad))
    nodes = np.polynomial.chebyshev.chebpts1(count)
    positions = np.linspace(-1, 1, WINDOW_SAMPLES)
    weights = np.vander(positions, count) @ np.linalg.inv(np.vander(nodes, count))
    return nodes * _WINDOW_S / 2, weights.T.astype(np.float32)

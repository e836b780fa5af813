"""Link level. The names here are the building blocks for authors of receivers and mappers."""

from .burst_channel import convolve, fit_channel
from .estimation import (
    blind_ml_channel,
    cramer_rao_gmsk,
    cramer_rao_vamos,
    joint_ml_channel,
    least_squares_channel,
)
from .from_powers import simulate_frames
from .front_end import (
    channel_filter,
    derotation,
    in_chunks,
    known_symbols,
    soft_symbols,
    symbol_spaced,
    training_part,
)
from .labelled import labelled_bursts
from .least_squares import Prefiltered, prefilter
from .trellis import equalise

__all__ = [
    "Prefiltered",
    "blind_ml_channel",
    "channel_filter",
    "convolve",
    "cramer_rao_gmsk",
    "cramer_rao_vamos",
    "derotation",
    "equalise",
    "fit_channel",
    "in_chunks",
    "joint_ml_channel",
    "known_symbols",
    "labelled_bursts",
    "least_squares_channel",
    "prefilter",
    "simulate_frames",
    "soft_symbols",
    "symbol_spaced",
    "training_part",
]

"""Teletraffic formulas. Traffic is in Erlang and blocking is a fraction, or text such as "2%"."""

from .formulas import (
    channels_for,
    engset,
    erlang_b,
    erlang_c,
    kaufman_roberts,
    offered_from_carried,
    snapshot_blocking,
    traffic_for,
)
from .question import ErlangResult, solve, traffic_table

__all__ = [
    "ErlangResult",
    "channels_for",
    "engset",
    "erlang_b",
    "erlang_c",
    "kaufman_roberts",
    "offered_from_carried",
    "snapshot_blocking",
    "solve",
    "traffic_for",
    "traffic_table",
]

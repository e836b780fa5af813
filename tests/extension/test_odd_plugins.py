"""Plugins that leave the interpreter, or hide their signature."""

import pytest
from networks import one_cell, run

import netsim


class Quits(netsim.Plugin):
    def pair_count(self, calls, channels, pairs):
        raise SystemExit

    def priority(self, calls):
        return calls.lot


def test_a_plugin_that_exits_has_failed():
    assert not netsim.validate(Quits, jobs=1).passed
    with pytest.raises(netsim.PluginError, match="SystemExit"):
        run(one_cell(pairing__strategy="quits"), plugins=[Quits])


def test_a_decorator_does_not_hide_the_cell():
    def bare(method):
        return lambda *arguments, **keywords: method(*arguments, **keywords)

    class Wrapped(Quits):
        @bare
        def pair_count(self, calls, channels, pairs, cell=None):
            return 0 if cell is None else calls // 2

    scenario = one_cell(pairing__strategy="wrapped", simulation__duration_s=2)
    assert run(scenario, plugins=[Wrapped]).paired_share.value > 0.8

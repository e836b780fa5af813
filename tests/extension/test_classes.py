"""Classes as plugins: what travels with them, what makes them new, and what is refused."""

import pickle
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from netsim_receivers import JointMlse
from networks import one_cell, run

import netsim
from netsim.api.request import Request
from netsim.errors import InputError
from netsim.extension import contents, data_files
from netsim.extension.registry import Registry

CELL = """
import collections, dataclasses, enum, functools, typing, netsim, numpy as np, pydantic
{head}
class Mine(netsim.Plugin):
    {fields}
    def pair_count(self, calls, channels, pairs):
        return {answer}
    def priority(self, calls):
        return calls.gain_db
"""
BRIEF = {"simulation__replications": 2, "simulation__duration_s": 5, "traffic__load_erl": 20}


def defined(answer="N", head="N = 1", fields="", before=""):
    """As by `exec`, with no source anywhere."""
    exec(before + CELL.format(answer=answer, head=head, fields=fields), namespace := {})
    return namespace


def chosen(namespace):
    return Registry(namespace["Mine"]).choose("strategy", "mine")


def answer_of(choice):
    return pickle.loads(pickle.dumps(choice)).make().pair_count(0, 0, 0)


class Few(netsim.Plugin):
    """Pairs no more than so many."""

    most: int = 2

    def pair_count(self, calls, channels, pairs):
        return max(0, min(calls - channels, self.most))

    def priority(self, calls):
        return calls.gain_db


@pytest.mark.parametrize(
    ("answer", "head", "fields"),
    [
        ("#", "", ""),
        ("N", "N = #", ""),
        ("W[-1]", "W = np.zeros(5000); W[-1] = #", ""),
        ("f()", "def g(n=#): return n\ndef f(): return g()", ""),
        ("f()", "f = (lambda n: lambda: n)(#)", ""),
        ("f(2)", "@functools.cache\ndef f(n): return f(n - 1) if n else #", ""),
        ("f(0)", "f = functools.partial(max, #)", ""),
        ("sum(x['n'] for x in D)", "D = [{'n': #, 'set': {'a', 'b', 'c'}}]", ""),
        ("A().n", "@dataclasses.dataclass(slots=True)\nclass A: n: int = #", ""),
        ("a.n", "class A(typing.NamedTuple): n: int\na = A(#)", ""),
        ("A.B.twice() / 2", "class A(enum.Enum):\n B = #\n def twice(s): return 2 * s.value", ""),
        ("a.n", "class A(pydantic.BaseModel): n: int\na = A(n=#)", ""),
        ("A().n", "class A:\n @functools.cached_property\n def n(self): return #", ""),
        ("self.n", "", "n: int = pydantic.Field(#, ge=0)"),
        ("self._w[0]", "", "_w = np.array([#])"),
        ("Mine.W[0]", "", "W: typing.ClassVar[np.ndarray] = np.array([#])"),
        ("self._n", "", "_n: int\n    def model_post_init(self, _): self._n = #"),
        (
            "self.n",
            "",
            "n: int = pydantic.Field(0, validate_default=True)\n"
            "    @pydantic.field_validator('n')\n    def _at_least(cls, n): return max(n, #)",
        ),
    ],
)
def test_whatever_a_class_refers_to_is_copied_and_makes_it_new(answer, head, fields):
    def with_value(n, before=""):
        parts = (each.replace("#", str(n)) for each in (answer, head, fields))
        return defined(*parts, before)

    used = with_value(3, "'A docstring.'\n\n\nUNRELATED = open\n")
    used["Mine"]().pair_count(0, 0, 0)
    first, again, other = map(chosen, (with_value(3), used, with_value(4)))
    assert [answer_of(each) for each in (first, again, other)] == [3, 3, 4]
    assert first.origin.source == again.origin.source != other.origin.source


@given(
    st.lists(st.recursive(st.integers() | st.text() | st.none(), st.lists), min_size=2, max_size=2)
)
def test_two_values_give_one_fingerprint_only_if_they_are_equal(values):
    one, other = (contents.Contents(defined(head=f"N = {v!r}")["Mine"], "") for v in values)
    assert (one.fingerprint == other.fingerprint) == (values[0] == values[1])


def test_a_study_keeps_what_it_began_with_and_leaves_the_original_alone():
    cell = defined("SEEN.append(1) or W[0] + f()", "W = np.ones(1); SEEN = []; f = lambda: 10")
    choice = chosen(cell)
    cell["W"][0], cell["f"] = 2, lambda: 20
    assert (answer_of(choice), answer_of(chosen(cell)), cell["SEEN"]) == (11, 22, [])


def test_a_numba_function_is_compiled_with_todays_globals():
    cell = defined("f()", "import numba\nN = 1\n@numba.njit\ndef f(): return N")
    unused = chosen(cell)
    assert cell["f"]() == 1 and chosen(cell).origin.source == unused.origin.source
    cell["N"] = 2
    assert answer_of(chosen(cell)) == 2


@pytest.mark.parametrize(
    ("answer", "head"),
    [
        ("own_dsp.f()", "import own_dsp"),
        ("f()", "from own_dsp import f"),
        ("g()", "def g():\n from own_dsp import f\n return f()"),
    ],
)
def test_a_users_own_module_is_taken_as_it_is_in_memory(tmp_path, monkeypatch, answer, head):
    (tmp_path / "own_dsp.py").write_text("N = 1\ndef f(): return N")
    monkeypatch.syspath_prepend(tmp_path)
    first = chosen(cell := defined(answer, head))
    sys.modules["own_dsp"].N = 2
    second = chosen(cell)
    del sys.modules["own_dsp"]
    (tmp_path / "own_dsp.py").unlink()
    assert (answer_of(first), answer_of(second)) == (1, 2)
    assert first.origin.source != second.origin.source


def test_a_class_in_a_function_takes_only_the_locals_that_it_uses():
    lock, extra = threading.Lock(), 5

    class Local(Few):
        def pair_count(self, calls, channels, pairs):
            return super().pair_count(calls, channels, pairs) + extra

    with lock:
        assert answer_of(Registry(Local).choose("strategy", "LOCAL")) == 5


@pytest.mark.parametrize(
    ("plugins", "name"),
    [(Few, "Few"), ([Few, Few], "Few"), ({"a-b": Few}, "a-b"), ([{"few": Few}], "few")],
)
def test_the_ways_to_give_a_class(plugins, name):
    listed = netsim.list_plugins(plugins).plugins.set_index("name").loc[name]
    assert listed.tolist() == ["strategy", "Pairs no more than so many.", {"most": 2}]


def test_a_request_offers_the_classes_that_it_is_about():
    request = Request({"plugins": {"named": Few}}, ["mic", Few, JointMlse, {"again": Few}])
    assert request.asked == ["mic", "named", "joint-mlse", "again"]
    assert {"named", "again"} <= request.workspace.registry.offered("strategy").keys()
    assert Request({}, Few).asked == ["Few"]


def test_a_class_runs_as_the_same_file_does_and_an_unused_one_is_noted(tmp_path):
    text = CELL.format(answer="max(0, min(calls - channels, 2))", head="", fields="")
    hook = "@netsim.hookimpl\ndef netsim_strategies(): return {'few': Mine}"
    (tmp_path / "few.py").write_text(text + hook)
    scenario = one_cell(**BRIEF, pairing__strategy="few")
    of_file = run(scenario, plugins=tmp_path / "few.py")
    of_class = run(scenario, plugins=[Few, {"idle": Few}])
    assert of_class.paired_share == of_file.paired_share and of_file.paired_share.value > 0
    assert any("class idle has no effect" in text for text in of_class.warnings)


def test_a_folder_belongs_to_one_version_of_a_class(tmp_path, monkeypatch):
    def run_with(most):
        cls = defined("max(0, min(calls - channels, N))", f"N = {most}")["Mine"]
        return run(one_cell(**BRIEF, pairing__strategy="mine"), plugins=cls, out=tmp_path)

    monkeypatch.setattr("netsim.report._write", lambda folder, jobs: None)
    assert run_with(1).to_dict() == run_with(1).to_dict()
    with pytest.raises(InputError, match="overwrite"):
        run_with(2)


def named(name, *bases, **members):
    return type(name, bases, {"__module__": __name__, **members})


@pytest.mark.parametrize(
    ("plugins", "message"),
    [
        (Few(), r"its class, Few, and not as an instance.*plugins\.KIND\.Few"),
        ([{"x": Few()}], "not as an instance"),
        (named("Plain", detect=len), "Plain must be a subclass of netsim.Plugin"),
        (named("Odd", netsim.Plugin, detekt=lambda s: 0), "Odd has no method.*detekt.*detect"),
        (named("Half", netsim.Plugin, priority=lambda s: 0), "Half, as a strategy, lacks.*pair_c"),
        (named("POOB", Few), "built-in poob and the strategy class POOB. Rename"),
        ([Few, named("FEW", Few)], "two plugins offer the strategy 'FEW'"),
        ({"a.b": Few}, "'a.b' will not do"),
        ({"x": "x.py"}, "plugin x must be a subclass"),
        ([len], "not the builtin_function_or_method len"),
        (np, "not the module numpy"),
        (
            defined("f()", "import threading; LOCK = threading.Lock()\ndef f(): LOCK")["Mine"],
            r"Mine uses LOCK \(through pair_count, f\), which holds a lock",
        ),
    ],
)
def test_what_is_refused_is_named_with_its_cause(plugins, message):
    with pytest.raises(InputError, match=message):
        netsim.run("demo", plugins=plugins)


def test_an_array_is_no_parameter():
    with pytest.raises(InputError, match=r"strategy Mine has a parameter .*ndarray"):
        chosen(defined(fields="w: typing.Any = np.ones(3)"))


def test_too_much_data_is_refused_before_it_is_read(tmp_path):
    with pytest.raises(InputError, match=r"Mine refers to 800 MB.*limit is 200 MB.* is W "):
        chosen(defined("W", "W = np.broadcast_to(0.0, 10**8)"))
    with Path(big := tmp_path / "big.bin").open("wb") as file:
        file.truncate(data_files.LARGEST_DATA_BYTES + 1)
    with pytest.raises(InputError, match=r"Mine refers to 200 MB.*big\.bin"):
        chosen(defined(f"open({str(big)!r})"))

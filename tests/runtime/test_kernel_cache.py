"""Compiled kernels follow what they take from other files."""

import importlib
import os
import subprocess
import sys

FILES = {
    "__init__.py": "",
    "constants.py": "STEP = {step}",
    "derived.py": "from .constants import STEP\nTWICE = 2 * STEP",
    "helpers.py": "import numba\n@numba.njit\ndef combine(a, b): return a {operator} b",
    "kernels.py": (
        "from netsim.runtime.jit import kernel\nfrom . import helpers\nfrom .derived import TWICE\n"
        "@kernel\ndef apply(x): return helpers.combine(x, TWICE)"
    ),
}


def test_an_edit_elsewhere_takes_effect_and_so_does_undoing_it(tmp_path, monkeypatch):
    def result_and_cache_hits(**parts):
        for name, text in FILES.items():
            path, text = tmp_path / "edited" / name, text.format(**parts)
            if not path.exists() or path.read_text() != text:
                path.write_text(text)
        apply = importlib.import_module("edited.kernels").apply
        result = apply(10)
        for name in [name for name in sys.modules if name.partition(".")[0] == "edited"]:
            del sys.modules[name]
        return result, apply.stats.cache_hits.total()

    (tmp_path / "edited").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert result_and_cache_hits(step=1, operator="+") == (12, 0)
    assert result_and_cache_hits(step=1, operator="+") == (12, 1)
    assert result_and_cache_hits(step=2, operator="+") == (14, 0)
    assert result_and_cache_hits(step=2, operator="-") == (6, 0)
    assert result_and_cache_hits(step=1, operator="+") == (12, 0)


def test_of_two_processes_that_need_a_kernel_at_once_one_compiles_it(tmp_path):
    (tmp_path / "shared.py").write_text(
        "from netsim.runtime.jit import kernel\n@kernel\ndef twice(x): return 2 * x"
    )
    code = "from shared import twice; print(flush=True); input(); twice(1); "
    code += "print(twice.stats.cache_hits.total())"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    both = [subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, **pipes) for _ in range(2)]
    for process in both:
        process.stdout.readline()
    for process in both:
        os.write(process.stdin.fileno(), b"\n")
    assert sorted(int(process.communicate()[0]) for process in both) == [0, 1]

"""Plugin files made to order."""

SOURCE = """
import sys, numpy as np, netsim
from netsim_receivers import Mic
from netsim_plugins import NoVamos, OpenLoop
class Mine({base}):
    def {method}(self, *given):
        right = getattr(super(), "{method}", lambda *given: None)(*given)
        {body}
@netsim.hookimpl
def netsim_{hook}():
    return {{"mine": Mine}}
"""


def written(tmp_path, body, base="Mic", method="detect", hook="receivers"):
    (tmp_path / "mine.py").write_text(SOURCE.format(**locals()))
    return tmp_path / "mine.py"

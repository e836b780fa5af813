"""A page as one HTML file that needs no network."""

import base64
from importlib.resources import files
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import jinja2
import matplotlib
from matplotlib.figure import Figure

from ..scenario.loading import scenario_toml
from ..storage import replacing, write_text
from ..study.folder import Study
from .page import Page, Plot

_WIDTH_IN = 9.5
_STYLE: Any = {
    "font.size": 9,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.3,
    "svg.hashsalt": "netsim",
    # Labels may be a user's names, in which $ means nothing.
    "text.parse_math": False,
}


def write_html(page: Page, study: Study, folder: Path) -> Path:
    images = {
        block.name: _draw(block, folder / "figures")
        for block in page.blocks
        if isinstance(block, Plot)
    }
    if images:
        write_text(
            folder / "figures" / ".made",
            "\n".join(f"{name}.{kind}" for name in images for kind in ("svg", "png")),
        )
    template = (files(__package__) / "templates" / "report.html").read_text("utf-8")
    text = jinja2.Template(template, autoescape=True, trim_blocks=True, lstrip_blocks=True).render(
        page=page,
        images=images,
        tables=study.summary.get("provenance", {}).get("tables"),
        scenario=study.scenario
        and scenario_toml(study.scenario).replace(f"{folder.resolve()}/", ""),
    )
    write_text(folder / "report.html", text)
    return folder / "report.html"


def _draw(plot: Plot, folder: Path) -> str:
    """Saves both files, and returns the SVG in base 64."""
    with matplotlib.rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((_WIDTH_IN, plot.height_in), layout="constrained")
        plot.draw(figure)
        with replacing(folder / f"{plot.name}.png") as draft:
            figure.savefig(draft, dpi=150)
        # The layout is settled, and working it out again would double the time.
        figure.set_layout_engine("none")
        with replacing(folder / f"{plot.name}.svg") as draft:
            figure.savefig(
                draft,
                dpi=150,
                metadata={"Date": None, "Creator": None, "Type": None, "Format": None},
            )
    return base64.b64encode((folder / f"{plot.name}.svg").read_bytes()).decode()

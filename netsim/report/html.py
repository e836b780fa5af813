"""A page as one HTML file that needs no network."""

import base64
import io
from dataclasses import replace
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import jinja2
import matplotlib
from matplotlib.figure import Figure

from ..runtime.storage import replacing, write_text
from ..scenario.loading import scenario_toml
from ..studies.study import Study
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


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, lstrip_blocks=True
)


def write_html(page: Page, study: Study, folder: Path) -> Path:
    images = _images(page, folder / "figures")
    if images:
        made = (f"{name}.{kind}" for name in images for kind in ("svg", "png"))
        write_text(folder / "figures" / ".made", "\n".join(made))
    text = _TEMPLATES.get_template("report.html").render(
        page=page,
        images=images,
        tables=study.summary.get("provenance", {}).get("tables"),
        scenario=study.scenario
        and scenario_toml(study.scenario).replace(f"{folder.resolve()}/", ""),
    )
    write_text(folder / "report.html", text)
    return folder / "report.html"


def inline_html(page: Page) -> str:
    brief = [block for block in page.blocks if isinstance(block, Plot) or block.brief]
    return _TEMPLATES.get_template("findings.html").render(
        page=replace(page, blocks=brief), images=_images(page, None)
    )


def _images(page: Page, folder: Path | None) -> dict[str, str]:
    """Each plot as SVG in base 64. A `folder` gets it as SVG and as PNG."""
    images = {}
    for plot in (block for block in page.blocks if isinstance(block, Plot)):
        with matplotlib.rc_context(_STYLE), catch_warnings():
            filterwarnings("ignore", "Glyph .* missing")
            figure, svg = Figure((_WIDTH_IN, plot.height_in), layout="constrained"), io.StringIO()
            plot.draw(figure)
            if folder:
                with replacing(folder / f"{plot.name}.png") as draft:
                    figure.savefig(draft, dpi=150)
                # The layout is settled, and working it out again would double the time.
                figure.set_layout_engine("none")
            unsigned = dict.fromkeys(("Date", "Creator", "Type", "Format"))
            figure.savefig(svg, format="svg", dpi=150, metadata=unsigned)
        if folder:
            write_text(folder / f"{plot.name}.svg", svg.getvalue())
        images[plot.name] = base64.b64encode(svg.getvalue().encode()).decode()
    return images

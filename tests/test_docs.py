"""The manual's commands and code.

Each page's blocks run in order in one folder. A block marked `slow` runs only with
NETSIM_SLOW_DOCS=1; otherwise its commands are just parsed. A block whose first line is a comment
with a file's name is saved under it.
"""

import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest
import typer

from netsim.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)( slow)?\n(.*?)^```", re.MULTILINE | re.DOTALL)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def parse(arguments):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        command, arguments = command.commands[arguments[0]], arguments[1:]
    command.make_context("netsim", arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_and_code_run_and_its_links_lead_somewhere(page, cli, tmp_path):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    text, names = page.read_text("utf-8"), {}
    for language, slow, body in BLOCK.findall(text):
        skipped = slow and not os.environ.get("NETSIM_SLOW_DOCS")
        if source := re.match(r"# From (\S+)\n", body):
            assert body[source.end() :] in (ROOT / source[1]).read_text("utf-8")
        elif file := re.match(r"# (\S+\.(toml|py|csv))\n", body):
            (tmp_path / file[1]).write_text(body, "utf-8")
        elif language == "python":
            code = compile(body, page.name, "exec")
            skipped or exec(code, names)
        elif language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True) or [""]
                if program.endswith("netsim") and skipped:
                    parse(arguments)
                elif program.endswith("netsim"):
                    assert (outcome := cli(*arguments)).code == 0, f"{line}\n{outcome.err}"
    for target in re.findall(r"\]\(([^)#:]+)[#)]", text):
        assert (page.parent / target).exists()


def test_the_reference_of_keys_is_current():
    maker = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert maker["PAGE"].read_text("utf-8") == maker["reference"]()


@pytest.mark.parametrize(
    ("name", "kinds"), [("study", {"text/html", "image/png"}), ("receiver", {"text/html"})]
)
def test_a_notebook_runs_and_shows_results_inline(name, kinds, tmp_path):
    notebook = nbformat.read(ROOT / f"examples/{name}.ipynb", 4)
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    shown = {
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        for kind in output.get("data", {})
    }
    assert kinds <= shown

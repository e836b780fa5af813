"""The pages of the list of plugins, and of newly built tables."""

from ..errors import option
from ..studies.study import Study
from .page import Page, Plot, Table


def plugins_page(study: Study) -> Page:
    blocks: list[Table | Plot] = []
    for kind in study.tables["plugins"]["kind"].unique():
        rows = []
        for name, plugin in study.summary[kind].items():
            rows.append([name, plugin["description"]])
            rows += [
                [
                    f"  {key} = {each['default']}",
                    "; ".join(filter(None, [each["description"], each["range"]])),
                ]
                for key, each in plugin["parameters"].items()
            ]
        setting = option("overrides", {f"plugins.{kind}.NAME.PARAMETER": "VALUE"})
        blocks.append(Table(f"{kind} (parameters: {setting})", ["", ""], rows, True))
    return Page("Plugins", "", blocks)


def tables_page(study: Study) -> Page:
    lines = (f"Tables for {name}: {path}" for name, path in study.summary["tables"].items())
    return Page("Link tables", "\n".join(lines), [])

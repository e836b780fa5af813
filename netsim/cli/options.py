"""The options that commands share, and the steps that every study command takes."""

import inspect
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from .console import complain, print_json, print_page, progress_bar

if TYPE_CHECKING:
    from ..scenario import Scenario
    from ..study.folder import Study

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file, or a shipped name such as demo or paper.")
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="Load a Python file with plugins. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]

_MOST_VALUES = 100_000


@dataclass(frozen=True)
class Common:
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a scenario key or a plugin's parameter. Repeatable.",
        ),
    ] = None
    seed: Annotated[
        int | None, Option(min=0, max=2**63 - 1, metavar="N", help="Seed of all random numbers.")
    ] = None
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Folder for the results; by default under runs/.")
    ] = None
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace another run in that folder.")
    ] = False
    jobs: Annotated[
        int | None, Option(metavar="N", help="Worker processes; by default one per core.")
    ] = None
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Work on this Dask scheduler instead.")
    ] = None
    plugins: Plugins = None
    as_json: Json = False
    notes: list[str] = field(default_factory=list, compare=False)
    """Warnings about the options, which join those of the study."""

    def ignored(self, option: str, reason: str) -> None:
        from ..messages import no_effect

        self.notes.append(no_effect([option], reason))

    def scenario(self, source: str, overrides: dict[str, Any] | None = None) -> "Scenario":
        from ..scenario.loading import load_scenario, parse_value

        given = {
            key: parse_value(value) for key, value in assignments("--set", self.settings).items()
        }
        seed = {} if self.seed is None else {"simulation.seed": self.seed}
        for key, value in (overrides or {}).items():
            if key in given and not isinstance(value, dict) and given[key] != value:
                self.ignored(f"The option that gives {key} = {value}", "--set takes its place")
        if given.get("simulation.seed", self.seed) != self.seed and seed:
            self.ignored("--set simulation.seed", "--seed takes its place")
        return load_scenario(source, (overrides or {}) | given | seed)

    def parameters(self) -> dict[str, dict[str, dict[str, Any]]]:
        """For a command without a scenario, whose `--set` can only mean a plugin's parameter."""
        for key in assignments("--set", self.settings):
            if not key.startswith("plugins."):
                raise InputError(
                    f"--set {key}: this command has no scenario. It takes keys like "
                    "plugins.receiver.sic.b0."
                )
        return self.scenario("demo").plugins

    @property
    def link_seed(self) -> int:
        return 1 if self.seed is None else self.seed

    def conduct(
        self,
        kind: str,
        name: str,
        scenario: "Scenario | None",
        details: dict[str, Any],
        work: Callable[..., tuple[Any, "Study"]],
    ) -> "Study":
        from ..conduct import Question, conduct, workers_from
        from ..registry import Registry
        from ..report import page_of
        from ..study.bench import Bench

        if self.seed is not None and scenario is None and "seed" not in details:
            self.ignored("--seed", "nothing is simulated")
        registry = Registry(self.plugins or ())
        question = Question(kind, scenario, details, tuple(self.notes))
        stem = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:40]
        out = self.out or Path("runs") / f"{kind}-{stem}-{question.identity(registry)[:8]}"
        try:
            with progress_bar() as progress:
                _, study = conduct(
                    question,
                    work,
                    Bench(registry, workers_from(self.jobs, self.cluster), progress),
                    out,
                    self.overwrite,
                )
        except KeyboardInterrupt:
            complain(f"the same command resumes from {out}", "Interrupted")
            raise
        page = page_of(study)
        if self.as_json:
            print_json(study.summary | {"folder": str(out), "report": str(out / "report.html")})
        else:
            print_page(page)
            print(f"Report: {out / 'report.html'}", flush=True)
        for warning in page.warnings:
            complain(warning, "Note")
        return study


def with_common(command: Callable[..., None]) -> Callable[..., None]:
    """Spell out a command's first parameter, a `Common`, as the options that it holds."""
    own = list(inspect.signature(command).parameters.values())[1:]
    shared = dict(inspect.signature(Common).parameters)
    del shared["notes"]
    parameters = [*own, *shared.values()]

    @wraps(command)
    def spelled_out(**given: Any) -> None:
        outdone = [*_outdone(parameters, given)]
        common = Common(**{name: given.pop(name) for name in shared})
        for option, reason in outdone:
            common.ignored(option, reason)
        command(common, **given)

    spelled_out.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spelled_out.__annotations__ = {each.name: each.annotation for each in parameters}
    return spelled_out


def _outdone(
    parameters: list[inspect.Parameter], given: dict[str, Any]
) -> Iterator[tuple[str, str]]:
    """Each KEY=VALUE that a later one of the same option replaces, and why."""
    for parameter in parameters:
        info = getattr(parameter.annotation, "__metadata__", [None])[0]
        if "=" in (getattr(info, "metavar", None) or ""):
            # Within Annotated, typer keeps an option's name as its default.
            option = info.default if isinstance(info.default, str) else f"--{parameter.name}"
            last = assignments(option, given[parameter.name])
            for text in given[parameter.name] or ():
                key, _, value = text.partition("=")
                if value != last[key.strip()]:
                    later = f"{option} {key.strip()}={last[key.strip()]}"
                    yield f"{option} {text}", f"the later {later} takes its place"


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{option} {text}: write it as KEY=VALUE")
    return {key.strip(): value for key, _, value in (text.partition("=") for text in texts or ())}


def values_in(option: str, text: str) -> list[Any]:
    """A,B,C, where a range FROM:TO:STEP stands for its values and brackets hold together."""
    from ..scenario.loading import parse_value

    values = []
    for part in re.findall(r"(?:\{[^}]*\}|\[[^\]]*\]|[^,])+", text):
        ends = [parse_value(end) for end in part.split(":")]
        if len(ends) in (2, 3) and all(type(end) in (int, float) for end in ends):
            start, stop, step = (*ends, 1)[:3]
            if not (step > 0 and 0 <= (stop - start) / step < _MOST_VALUES):
                raise InputError(
                    f"{option} {part}: a range is FROM:TO:STEP, rising, with fewer than "
                    f"{_MOST_VALUES:,} values"
                )
            values += [
                round(start + index * step, 10)
                for index in range(math.floor((stop - start) / step + 1e-9) + 1)
            ]
        else:
            values.append(parse_value(part))
    return values


def numbers_in(option: str, text: str, whole: bool = False) -> list[Any]:
    values = values_in(option, text)
    if not values or not all(
        type(value) is int or (type(value) is float and not whole) for value in values
    ):
        raise InputError(
            f"{option} {text}: write {'whole ' * whole}numbers, as in 10,12,16 or 10:20:2"
        )
    return values

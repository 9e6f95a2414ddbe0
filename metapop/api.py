"""The public functions. Each result has `to_dict()`, with the keys of the command's JSON."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from .data import scenario_file
from .data.inspection import Inspection, inspect_file
from .data.opening import open_project
from .data.project import Project
from .data.reading import read_data
from .data.sources import Sources
from .fit.fitting import fit
from .fit.result import Fit
from .models.scenario import AnyScenario, build_scenario
from .models.settings import one_of
from .plan.comparison import Comparison, compare
from .report import drawing, export, publishing
from .report.document import compose
from .report.figures import Figure, Listing
from .report.results import STUDIES, Results
from .report.views import VIEWS
from .simulate.results import Simulation
from .simulate.runs import simulate
from .studies.analysis import Analysis, analyse
from .studies.sweep import Sweep, sweep
from .work import Progress, Work, finish

File: TypeAlias = str | PathLike[str]
Watcher: TypeAlias = Callable[[Progress], None] | None


def load_scenario(path: File, changes: Mapping[str, Any] | None = None) -> AnyScenario:
    """Open a scenario, a project, a bare table or "example:NAME".

    `changes` overrides settings by dotted path, as in `{"run.steps": 50}`.
    """
    return open_project(Path(path), dict(changes or {})).scenario()


def make_scenario(settings: Mapping[str, Any], folder: File = ".") -> AnyScenario:
    """A scenario from dictionaries laid out as a file would be, with its data in `folder`."""
    anchored = scenario_file.anchored(dict(settings), Path(folder))
    return build_scenario(anchored, read_data(anchored, Sources()).usable())


def save_scenario(scenario: AnyScenario, path: File) -> None:
    """Save as a scenario (.toml), or as a project that holds its data (.metapop)."""
    export.kind_of(Path(path), ("toml", "metapop"))
    scenario_file.save(Project(scenario.settings, scenario.data, scenario.fits), Path(path))


def inspect_data(path: File, changes: Mapping[str, Any] | None = None) -> Inspection:
    """Count a file's patches and surveys, and list its problems."""
    return inspect_file(Path(path), dict(changes or {}))


def run_simulation(
    scenario: AnyScenario, *, threads: int | None = None, progress: Watcher = None
) -> Simulation:
    """Simulate. The result depends on the seed, and never on `threads`."""
    return finish(simulate(scenario, threads), progress)


def run_analysis(scenario: AnyScenario, *, progress: Watcher = None) -> Analysis:
    """The exact answers and the deterministic limit. One that cannot be had is None."""
    return finish(analyse(scenario), progress)


def run_sweep(scenario: AnyScenario, *, progress: Watcher = None) -> Sweep:
    """Carry out the scenario's [sweep] section."""
    return finish(sweep(scenario), progress)


def fit_model(scenario: AnyScenario, *, progress: Watcher = None) -> Fit:
    """Carry out the [fit] section. `fit.applied(scenario)` then forecasts with the result."""
    return finish(fit(scenario), progress)


def compare_plans(scenario: AnyScenario, *, progress: Watcher = None) -> Comparison:
    """Simulate each of the [[plans]] beside doing nothing."""
    return finish(compare(scenario), progress)


def write_report(scenario: AnyScenario, *paths: File, progress: Watcher = None) -> None:
    """Write one report as each of `paths`: .html, .pdf, .xlsx (its tables) or .py (a script).

    A scenario with a [fit] section and no saved fit is fitted first.
    """
    for path in paths:
        export.kind_of(Path(path), publishing.FORMATS)
    if "fit" in scenario.settings and not scenario.fits:
        scenario = fit_model(scenario, progress=progress).applied(scenario)
    report = finish(compose(Results.of(scenario)), progress)
    for path in paths:
        finish(publishing.publish(report, Path(path)), progress)


def run_study(scenario: AnyScenario, name: str, *, progress: Watcher = None) -> Any:
    """By its command's name: trust, limit, forms, rank, networks, budget or sensitivity."""
    study = STUDIES[one_of(name, "study", STUDIES)]
    return finish(study.run(Results.of(scenario)), progress)


def list_views(scenario: AnyScenario) -> dict[str, str]:
    """The title of each figure and table that suits the scenario, by name."""
    results = Results.of(scenario)
    return {name: view.title for name, view in VIEWS.items() if view.applies(results)}


def export_view(
    scenario: AnyScenario,
    view: str,
    path: File,
    *,
    option: str = "",
    year: int = 0,
    progress: Watcher = None,
) -> None:
    """Save a view as a picture (.png, .svg, .pdf) or as its numbers (.csv, .xlsx)."""
    export.kind_of(Path(path), (*drawing.FORMATS, "csv", "xlsx"))
    results = replace(Results.of(scenario), option=option, year=year)
    export.export(finish(drawn(results, view), progress), Path(path))


def drawn(results: Results, name: str) -> Work[Figure | Listing]:
    view = VIEWS[one_of(name, "view", [n for n, view in VIEWS.items() if view.applies(results)])]
    results = yield from results.completed([*view.needs, *view.uses])
    if results.option:
        one_of(results.option, "option", view.options(results) if view.options else ())
    if results.year:
        one_of(str(results.year), "year", map(str, view.years(results) if view.years else ()))
    return view.draw(results)


def export_patches(scenario: AnyScenario, path: File, *, progress: Watcher = None) -> None:
    """Save every answer about each patch as .csv, .xlsx or .gpkg, in the source's coordinates."""
    finish(export.export_patches(Results.of(scenario), Path(path)), progress)

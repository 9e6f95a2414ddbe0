"""The public functions. Each result has `to_dict()`, with the keys of the command's JSON."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from .data.importing.read_data import read_data
from .data.importing.reuse_choices import SECTIONS
from .data.project import scenario_file
from .data.project.fitted_section import with_its_fit
from .data.project.inputs import refuse_input
from .data.project.inspection import Inspection, inspect_file
from .data.project.open_project import open_project
from .data.sources import Sources
from .data.updating import template
from .data.updating.merge_log import Answers
from .errors import InputError
from .fit.core.result import Fit
from .fit.fitting import fit
from .models.scenario import AnyScenario
from .models.settings import one_of
from .plan.comparison import Comparison
from .report.document.compose import compose, studied
from .report.document.settings import read_composition
from .report.figures.figure import Figure, Listing
from .report.render import draw_plots, export, report_files
from .report.update import Update, checked, propose, settings_for
from .report.views import VIEWS
from .report.views.comparison_models import drawn_with_others
from .results.registry import ANALYSIS, COMPARE, SIMULATION, STUDIES, SWEEP, Result, Results, Study
from .results.result_cache import restored, with_results
from .simulate.results import Simulation
from .simulate.runs import simulate
from .studies.analysis import Analysis
from .studies.sweep import Sweep
from .work import Progress, Work, finish

File: TypeAlias = str | PathLike[str]
Watcher: TypeAlias = Callable[[Progress], None] | None


def _made(scenario: AnyScenario, study: Study[Result], progress: Watcher) -> Result:
    """A study's result, from the project if what it has kept still holds."""
    results = restored(Results.of(scenario), [study])
    kept = results[study]
    return finish(study.run(results), progress) if kept is None else kept


def _refuse_inputs(scenario: AnyScenario, *paths: File) -> None:
    for path in paths:
        refuse_input(Path(path), Results.of(scenario).project)


def load_scenario(path: File, changes: Mapping[str, Any] | None = None) -> AnyScenario:
    """Open a file as a checked scenario.

    Args:
        path: A scenario (.toml), a project (.metapop), a bare table or GIS file, or "example:NAME".
            A bare file is given a first model that suits its data.
        changes: Settings that override the file's, by dotted path. None removes one.

    Returns:
        The scenario, with its data and any saved fits. The other functions give a project's saved
        results at once, for as long as the settings that those depend on stay the same.

    Raises:
        InputError: The file cannot be read, or its data or a setting is not valid.

    Example:
        >>> scenario = metapop.load_scenario("example:persistence", {"run.steps": 50})
        >>> harsher = scenario.changed({"model.extinction": 0.3})
    """
    return open_project(Path(path), dict(changes or {})).scenario()


def make_scenario(settings: Mapping[str, Any], folder: File = ".") -> AnyScenario:
    """Make a checked scenario from dictionaries.

    Args:
        settings: The sections, laid out as in a scenario file.
        folder: Where to look for the data files that `settings` names.

    Returns:
        The scenario, with its data.

    Raises:
        InputError: A setting is not valid, or a data file cannot be read or used.

    Example:
        >>> model = {"family": "finite", "timing": "EC", "patches": 30, "extinction": 0.2}
        >>> model["colonisation"] = {"form": "linear", "c": 0.6}
        >>> scenario = metapop.make_scenario({"model": model, "start": {"occupied": 3}})
    """
    anchored = scenario_file.anchored(dict(settings), Path(folder))
    return with_its_fit(anchored, read_data(anchored, Sources()).usable()).scenario()


def save_scenario(
    scenario: AnyScenario, path: File, *, results: bool = False, progress: Watcher = None
) -> None:
    """Save a scenario, so that `load_scenario` or the window can open it.

    Args:
        scenario: What to save.
        path: Ending in .toml for a scenario file, or in .metapop for a project that holds its data
            and fits, and those of the results that it was opened with that still hold.
        results: Whether to make every study that the report needs, and keep them in the project.
        progress: Called now and then with the work's `label`, `done` and `total`.

    Raises:
        InputError: The ending is neither of those, results are asked for in a scenario file, or the
            file cannot be written.
    """
    export.kind_of(Path(path), ("metapop",) if results else ("toml", "metapop"))
    known = Results.of(scenario)
    if results:
        known = finish(studied(restored(known)), progress)
    scenario_file.save(with_results(known), Path(path))


def inspect_data(path: File, changes: Mapping[str, Any] | None = None) -> Inspection:
    """Count a file's patches and surveys, and list its problems.

    Args:
        path: Any file that `load_scenario` opens.
        changes: Settings that override the file's and any guesses, such as `{"patches.area": "ha"}`
            to name the column of areas.

    Returns:
        The counts, the columns that were used and the problems, all in its `to_dict()`.

    Raises:
        InputError: The file cannot be read, or it is a scenario whose data cannot be used. A bare
            table's problems are listed instead.
    """
    return inspect_file(Path(path), dict(changes or {}))


def add_surveys(
    scenario: AnyScenario,
    *paths: File,
    changes: Mapping[str, Any] | None = None,
    year: int | None = None,
    date: str = "",
    keep_recorded: bool = False,
    progress: Watcher = None,
) -> Update:
    """Join new or corrected data to a scenario's own, by patch id. Nothing is saved.

    Args:
        scenario: The work so far. It is left as it is.
        *paths: One file, or a file of patches and one of surveys: the whole updated spreadsheet, or
            only the new season. It is read with the earlier import choices, where those fit it.
        changes: Settings of [patches] and [surveys] for these files, by dotted path.
        year: The year, or the number, of the file's first survey, if the file does not say.
        date: The date of its one survey, as in "2008-07-01", for a project of dated surveys.
        keep_recorded: Whether a blank cell leaves a recorded result as it is. Otherwise the patch
            becomes not surveyed.
        progress: Called now and then with the work's `label`, `done` and `total`.

    Returns:
        The update. Its `scenario` has the joined data, the same model, plans and report, and the
        same fits, which are now out of date. `sentences`, `warnings` and the table `changes` say
        what changed. `forecast_sentences` say how new surveys fell against the last forecast.

    Raises:
        InputError: A file cannot be read, is of other patches, or needs `year`.

    Example:
        >>> from pathlib import Path
        >>> Path("new.csv").write_text("pond,found\\nP001,1\\nP002,0\\n")
        >>> ponds = metapop.load_scenario("example:ponds")
        >>> update = metapop.add_surveys(ponds, "new.csv", year=2026)
        >>> metapop.save_scenario(update.scenario, "ponds-2026.metapop")
    """
    for setting in changes or ():
        if setting.partition(".")[0] not in SECTIONS:
            raise InputError(setting, "Only [patches] and [surveys] say how a new file is read.")
    project, sources = Results.of(scenario).project, Sources()
    settings = settings_for(project, list(map(str, paths)), sources, dict(changes or {}))
    update = propose(project, settings, sources, Answers(year, date, keep_recorded))
    return finish(checked(project, update), progress)


def write_template(path: File, scenario: AnyScenario | None = None) -> None:
    """Save a workbook to record surveys in, which is read back with no settings.

    Args:
        path: Ending in .xlsx.
        scenario: If given, the workbook lists its patches, each with an empty row for the next
            survey, ready for `add_surveys`.

    Raises:
        InputError: The ending is another, the scenario has no patches, or the file cannot be
            written.

    Example:
        >>> metapop.write_template("next-year.xlsx", metapop.load_scenario("example:ponds"))
    """
    if scenario is not None:
        _refuse_inputs(scenario, path)
    template.write_template(scenario.data if scenario else None, Path(path))


def run_simulation(
    scenario: AnyScenario, *, threads: int | None = None, progress: Watcher = None
) -> Simulation:
    """Simulate the runs that the [run] section asks for.

    Args:
        scenario: What to simulate. If it has a fit's uncertainty, the runs allow for that.
        threads: How many to use; by default, one for each core. The result depends on the seed, and
            never on this.
        progress: Called now and then with the work's `label`, `done` and `total`.

    Returns:
        The runs: `counts` by run and year, and `mean`, `variance` and `extinct_by` by year.

    Raises:
        InputError: `threads` is below 1, or the runs would not fit in memory.

    Example:
        >>> runs = metapop.run_simulation(metapop.load_scenario("example:persistence"))
        >>> occupied, risk = runs.mean[-1], runs.extinct_by[-1]
    """
    if threads is None:
        return _made(scenario, SIMULATION, progress)
    return finish(simulate(scenario, threads), progress)


def run_analysis(scenario: AnyScenario, *, progress: Watcher = None) -> Analysis:
    """Work out the exact answers and the deterministic limit, with no simulation.

    Args:
        scenario: What to analyse, at its best estimates.
        progress: Called now and then with the work's `label`, `done` and `total`.

    Returns:
        The analysis. Its `to_dict()` has the same keys for every model. An answer that cannot be
        had is None there, and is not an error.

    Example:
        >>> analysis = metapop.run_analysis(metapop.load_scenario("example:persistence"))
        >>> risk = analysis.to_dict()["extinct_by"][-1]
    """
    return _made(scenario, ANALYSIS, progress)


def run_sweep(scenario: AnyScenario, *, progress: Watcher = None) -> Sweep:
    """Vary one or two parameters, or find the value that meets a target.

    Args:
        scenario: Its [sweep] section names the parameters, their ranges and the answer.
        progress: Called now and then with the work's `label`, `done` and `total`.

    Returns:
        The sweep: its `axes`, the answer's `values` along them, and any `crossing` of the target.

    Raises:
        InputError: The [sweep] section is not valid for this model.
    """
    return _made(scenario, SWEEP, progress)


def fit_model(scenario: AnyScenario, *, progress: Watcher = None) -> Fit:
    """Estimate the model's parameters from the surveys.

    Args:
        scenario: One with surveys or counts. Its [fit] section, if any, chooses the method and the
            parameters to estimate.
        progress: Called now and then with the work's `label`, `done` and `total`.

    Returns:
        The fit: `parameters`, their 95% `intervals`, and `warnings`. `applied(scenario)` gives a
        scenario that forecasts with the estimates and their uncertainty.

    Raises:
        InputError: There are no surveys, they cannot support the fit, or the [fit] section does not
            suit the model.

    Example:
        >>> ponds = metapop.load_scenario("example:ponds", {"fit.free": ["y", "e"]})
        >>> fit = metapop.fit_model(ponds)
        >>> runs = metapop.run_simulation(fit.applied(ponds))
    """
    return finish(fit(scenario), progress)


def compare_plans(scenario: AnyScenario, *, progress: Watcher = None) -> Comparison:
    """Simulate each plan beside doing nothing, with the same random numbers.

    Args:
        scenario: One with [[plans]].
        progress: Called now and then with the work's `label`, `done` and `total`.

    Returns:
        The comparison: `outcomes`, with doing nothing first, and each plan's `differences` from
        that, with 95% intervals.

    Raises:
        InputError: No plan can be carried out, or there are under 30 runs. Beside one that
            can, any other is listed in `refused`, with a warning.

    Example:
        >>> plans = [{"name": "Drain two", "remove": ["P001", "P007"]}]
        >>> ponds = metapop.load_scenario("example:ponds", {"plans": plans})
        >>> change = metapop.compare_plans(ponds).differences[0]["occupied"].value
    """
    return _made(scenario, COMPARE, progress)


def write_report(scenario: AnyScenario, *paths: File, progress: Watcher = None) -> dict[str, Any]:
    """Write one report, in as many forms as there are paths.

    Args:
        scenario: What to report on. With a [fit] section, and never fitted, it is fitted first.
            Its [report] section gives the `species`, `site`, `author` and `organisation`, the
            user's own `text` by section, and the `sections` to leave out.
        *paths: Each ending in .html, .pdf, .docx, .xlsx (the tables) or .py (a script that repeats
            the report, from a project that is saved beside it).
        progress: Called now and then with the work's `label`, `done` and `total`.

    Returns:
        The facts from which page one is written, with its `sentences`.

    Raises:
        InputError: An ending is not one of those, a file cannot be written, or the fit, a plan or
            the budget is not valid.
        Declined: A study that the report needs cannot be made.

    Warns:
        UserWarning: The computer has no font for some of the letters. The files are still written.

    Example:
        >>> own = {"report.species": "Bufo bufo", "report.text.summary": "We advise waiting."}
        >>> scenario = metapop.load_scenario("example:persistence", own)
        >>> metapop.write_report(scenario, "report.pdf", "report.docx")
    """
    for path in paths:
        export.kind_of(Path(path), report_files.FORMATS)
    # Before any long work, so that a slip in it costs no time.
    _refuse_inputs(scenario, *paths)
    read_composition(scenario.settings)
    if "fit" in scenario.settings and not (scenario.fits or "uncertainty" in scenario.settings):
        scenario = fit_model(scenario, progress=progress).applied(scenario)
    report = finish(compose(restored(Results.of(scenario))), progress)
    for path in paths:
        finish(report_files.publish(report, Path(path)), progress)
        if lost := report_files.lost_letters(
            report, export.kind_of(Path(path), report_files.FORMATS)
        ):
            warnings.warn(lost, stacklevel=2)
    return report.summary


def run_study(scenario: AnyScenario, name: str, *, progress: Watcher = None) -> Any:
    """Make any study by its name.

    Args:
        scenario: What to study.
        name: For any model, "status", "simulation", "analysis", "sweep", "fit", "forms",
            "compare", "futures", "horizons", "century" or "sensitivity". For identical patches,
            "timings" or "time_by_size". For a real landscape, "rank", "networks", "budget",
            "offset", "arrival", "survey", "flow", "new_patch", "distances", "trust", "limit" or
            "starts".
        progress: Called now and then with the work's `label`, `done` and `total`.

    Returns:
        The study's result. If the study has a command, `to_dict()` has the keys of its JSON.

    Raises:
        InputError: The name is not known, the study needs another kind of model, or its section of
            the settings is not valid.
        Declined: It cannot be made of this scenario. The message says why.

    Example:
        >>> ponds = metapop.load_scenario("example:ponds")
        >>> ranking = metapop.run_study(ponds, "rank").to_dict()["ranking"]
    """
    return _made(scenario, STUDIES[one_of(name, "study", STUDIES)], progress)


def list_views(scenario: AnyScenario) -> dict[str, str]:
    """List the figures and tables that `export_view` can save. Nothing is computed.

    Args:
        scenario: Only the views that suit its model and data are listed.

    Returns:
        The title of each view, by name.
    """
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
    """Save one of the window's figures or tables, making the studies that it draws on.

    Args:
        scenario: What to draw. Its [[beside]] models are drawn too, each in its own colour.
        view: A name from `list_views`.
        path: Ending in .png, .svg or .pdf for a figure's picture, or in .csv or .xlsx for the
            numbers of a figure or table.
        option: A choice within the view, such as what colours a map. By default, the one that the
            scenario opens with, or else its first.
        year: The year to show, in a map that plays through the years.
        progress: Called now and then with the work's `label`, `done` and `total`.

    Raises:
        InputError: The view, option, year or ending is not one on offer, a study's settings are not
            valid, or the file cannot be written.
        Declined: The view has nothing to show for this scenario. The message says why.

    Example:
        >>> metapop.export_view(metapop.load_scenario("example:persistence"), "risk", "risk.png")
    """
    export.kind_of(Path(path), (*draw_plots.FORMATS, "csv", "xlsx"))
    _refuse_inputs(scenario, path)
    opens_on, _, its_option = str(scenario.settings.get("view", "")).partition(":")
    option = option or (its_option if opens_on == view else "")
    results = replace(restored(Results.of(scenario)), option=option, year=year)
    export.export(finish(_drawn(results, view), progress), Path(path))


def _drawn(results: Results, name: str) -> Work[Figure | Listing]:
    view = VIEWS[one_of(name, "view", [n for n, view in VIEWS.items() if view.applies(results)])]
    results = yield from results.completed([*view.needs, *view.uses])
    if results.option:
        one_of(results.option, "option", view.options(results) if view.options else ())
    if results.year:
        one_of(str(results.year), "year", map(str, view.years(results) if view.years else ()))
    return (yield from drawn_with_others(view, results))


def export_patches(scenario: AnyScenario, path: File, *, progress: Watcher = None) -> None:
    """Save every answer about each patch, with its position in the source's coordinates.

    Args:
        scenario: One with patches. A real landscape is simulated, analysed and ranked first.
        path: Ending in .csv, .xlsx or .gpkg.
        progress: Called now and then with the work's `label`, `done` and `total`.

    Raises:
        InputError: There are no patches, the ending is not one of those, a .gpkg is asked for
            patches without positions, or the file cannot be written.
    """
    _refuse_inputs(scenario, path)
    finish(export.export_patches(restored(Results.of(scenario)), Path(path)), progress)

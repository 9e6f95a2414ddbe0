"""What each command does. The engine is imported on first use, so that --help is quick."""

import sys
import tomllib
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..work import Progress

if TYPE_CHECKING:
    from ..data.project.project_file import Project
    from ..models.scenario import AnyScenario

# A command's JSON, and a way to write it as text.
Output = tuple[dict[str, Any], Callable[[], str]]


def _value(text: str) -> Any:
    """Read a value as a scenario file would, except that a word needs no quotation marks."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    return text


def _changes(arguments: Namespace) -> dict[str, Any]:
    """The settings that the flags change. A flag that stands for one is stored under its path."""
    changes: dict[str, Any] = {}
    keys, varied = ("parameter", "from", "to", "points"), getattr(arguments, "vary", [])
    axes = [dict(zip(keys, map(_value, axis), strict=True)) for axis in varied]
    if len(axes) > 2:
        raise InputError("--vary", "Give at most two parameters.")
    if axes:
        changes["sweep"] = axes[0] | ({"second": axes[1]} if axes[1:] else {})
    changes |= {path: v for path, v in vars(arguments).items() if "." in path and v is not None}
    for pair in arguments.set:
        path, equals, text = pair.partition("=")
        if not equals:
            raise InputError("--set", f'"{pair}" has no value. Write it as in run.steps=50.')
        changes[path.strip()] = _value(text)
    return changes


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Show progress on standard error, for work that takes a while."""
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
    pause = 0.1 if sys.stderr.isatty() else 2.0
    with tqdm(
        total=1, delay=1.0, leave=False, bar_format=layout, mininterval=pause, miniters=0
    ) as bar:

        def show(progress: Progress) -> None:
            bar.set_description_str(progress.label, refresh=False)
            bar.update(min(progress.done / max(progress.total, 1), 1) - bar.n)

        yield show


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


def _opened(arguments: Namespace) -> tuple["Project", "AnyScenario"]:
    from ..data.project.open_project import open_project

    project = open_project(arguments.file, _changes(arguments))
    scenario = project.scenario()
    _warn(project.notes)
    return project, scenario


def _saved(*paths: Path | str) -> Output:
    return {"saved": list(map(str, paths))}, lambda: "\n".join(f"Saved {path}" for path in paths)


def study(name: str, views: tuple[str, ...], arguments: Namespace) -> Output:
    """Make the study of this name, and sum it up with these views."""
    from .. import api
    from ..report.render import terminal
    from ..results.fit_provenance import basis_of
    from ..results.registry import FIT, FORMS, SIMULATION, STUDIES, Results

    (project, scenario), asked = _opened(arguments), STUDIES[name]
    with progress_bar() as watch:
        if asked is SIMULATION:
            found = api.run_simulation(scenario, threads=arguments.threads, progress=watch)
        else:
            found = api.run_study(scenario, name, progress=watch)
    _warn(getattr(found, "warnings", ()))
    results = Results(project, scenario).having(asked, found)
    # The text says so among its caveats.
    if arguments.json and asked not in (FIT, FORMS) and basis_of(results).stale:
        _warn(["The patches or surveys have changed since the fit. Fit again."])
    if asked is FIT and arguments.output:
        api.save_scenario(results.need(FIT).applied(scenario), arguments.output)
    answer = found.to_dict()
    if asked not in (FIT, FORMS):
        answer.setdefault("reliance", scenario.reliance)
    return answer, lambda: terminal.summary(results, asked, views)


def inspect(arguments: Namespace) -> Output:
    from .. import api
    from ..report.render.terminal import inspection_text

    inspection = api.inspect_data(arguments.file, _changes(arguments))
    if arguments.json:
        _warn([problem.message for problem in inspection.reading.problems])
    return inspection.to_dict(), lambda: inspection_text(inspection)


def view(arguments: Namespace) -> Output:
    from .. import api

    _, scenario = _opened(arguments)
    if not arguments.name:
        titles = api.list_views(scenario)
        return {"views": titles}, lambda: "\n".join(f"{n:<18}{text}" for n, text in titles.items())
    if arguments.output is None:
        raise InputError("--output", "Name a file to save to, as in -o figure.png.")
    with progress_bar() as watch:
        chosen = {"option": arguments.option, "year": arguments.year}
        api.export_view(scenario, arguments.name, arguments.output, **chosen, progress=watch)
    return _saved(arguments.output)


def report(arguments: Namespace) -> Output:
    from .. import api

    (_, scenario), stem = _opened(arguments), arguments.file.stem.replace(":", "-")
    paths = arguments.output or [f"{stem}-report.html", f"{stem}-report.pdf"]
    with progress_bar() as watch, warnings.catch_warnings(record=True) as caught:
        summary = api.write_report(scenario, *paths, progress=watch)
    _warn([str(warning.message) for warning in caught])
    saved, as_text = _saved(*paths)
    return saved | {"summary": summary}, as_text


def patches(arguments: Namespace) -> Output:
    from .. import api

    _, scenario = _opened(arguments)
    with progress_bar() as watch:
        api.export_patches(scenario, arguments.output, progress=watch)
    return _saved(arguments.output)


def save(arguments: Namespace) -> Output:
    from .. import api

    _, scenario = _opened(arguments)
    with progress_bar() as watch:
        api.save_scenario(scenario, arguments.output, results=arguments.results, progress=watch)
    return _saved(arguments.output)


def examples(_: Namespace) -> Output:
    from ..data.project.examples import PREFIX, groups
    from ..data.project.examples import examples as listed

    lines = []
    for group, members in groups().items():
        lines += ["", group, *(f"  {PREFIX}{each.name:<25}{each.title}" for each in members)]
    found = {
        "examples": {name: example.title for name, example in listed().items()},
        "groups": {group: [each.name for each in members] for group, members in groups().items()},
    }
    return found, lambda: "\n".join(lines).strip()


def update(arguments: Namespace) -> Output:
    from .. import api
    from ..data.importing.reuse_choices import SECTIONS
    from ..data.project.inputs import refuse_input
    from ..report.render import export
    from ..report.render.terminal_update import update_text

    changes = _changes(arguments)
    of_files = {path: v for path, v in changes.items() if path.partition(".")[0] in SECTIONS}
    others = {path: value for path, value in changes.items() if path not in of_files}
    scenario = api.load_scenario(arguments.file, others)
    with progress_bar() as watch:
        try:
            update = api.add_surveys(
                scenario, *arguments.new, changes=of_files, year=arguments.year,
                date=arguments.date, keep_recorded=arguments.keep_recorded, progress=watch,
            )  # fmt: skip
        except InputError as error:
            if error.field in ("year", "date"):
                raise InputError(f"--{error.field}", error.problem) from None
            raise
    _warn(update.warnings)
    saved = []
    if arguments.figure and update.figure:
        refuse_input(arguments.figure, update.project)
        export.export(update.figure, arguments.figure)
        saved.append(str(arguments.figure))
    elif arguments.figure:
        _warn(["There is no comparison with a forecast, so no figure is saved."])
    if arguments.output:
        api.save_scenario(update.scenario, arguments.output)
        saved.append(str(arguments.output))
    ending = [f"Saved {path}" for path in saved]
    if update.changed and not arguments.output:
        ending.append("The project has not been changed. To save it with these data, give -o FILE.")
    text = "\n".join([update_text(update), "", *ending]).strip()
    return update.to_dict() | {"saved": saved}, lambda: text


def template(arguments: Namespace) -> Output:
    from .. import api

    # A file of this name may well be last year's template, with a season's work in it.
    if arguments.output.exists() and not arguments.overwrite:
        raise InputError(
            arguments.output.name, "This file exists. Choose another name, or give --overwrite."
        )
    scenario = arguments.file and api.load_scenario(arguments.file, _changes(arguments))
    api.write_template(arguments.output, scenario)
    return _saved(arguments.output)

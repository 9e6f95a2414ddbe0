"""The `metapop` command."""

import argparse
import io
import json
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from .console import prepare_streams
from .errors import Declined, InputError
from .version import VERSION
from .work import Progress

if TYPE_CHECKING:
    from .models.scenario import AnyScenario

# Commands that make one study: their help, the study's name, and the views that sum it up.
STUDY_COMMANDS: dict[str, tuple[str, str, tuple[str, ...]]] = {
    "simulate": ("simulate runs of the model", "simulation", ()),
    "analyse": ("give the exact answers and the deterministic limit", "analysis", ()),
    "horizons": ("give the risks that the IUCN's criterion E asks for", "horizons", ("horizons",)),
    "sweep": ("vary one or two parameters, or find the value that meets a target", "sweep", ()),
    "trust": (
        "measure how far runs stray from a landscape's deterministic model",
        "trust",
        ("trust",),
    ),
    "limit": ("simulate a landscape as its patches multiply and shrink", "limit", ("limit",)),
    "fit": ("estimate the parameters from the surveys", "fit", ("estimates",)),
    "forms": ("fit the standard forms and rank them", "forms", ("forms",)),
    "compare": ("compare the plans with doing nothing", "compare", ("comparison",)),
    "rank": ("rank the patches by importance", "rank", ("ranking",)),
    "networks": ("find the sub-networks and judge each alone", "networks", ("networks",)),
    "budget": ("choose the best use of a budget", "budget", ("choice", "confirmation")),
    "sensitivity": ("find which parameter moves an answer most", "sensitivity", ()),
    "survey": ("choose the patches whose survey would tell most", "survey", ("field-list",)),
}
OTHER_COMMANDS = {
    "report": "write a report, its tables, or a script that repeats it",
    "inspect": "count a file's patches and surveys, and list its problems",
    "view": "save any figure or table of the window, or list them",
    "patches": "save every answer about each patch",
    "save": "save as a scenario, or as a project that holds its data",
    "update": "add new or corrected surveys to a project, and compare them with its forecast",
    "template": "save a workbook to record surveys in, empty or with a project's patches",
}


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(prog="metapop", description="Stochastic patch-occupancy models.")
    main.add_argument("--version", action="version", version=f"metapop {VERSION}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")
    each = {}
    for name, text in ({n: c[0] for n, c in STUDY_COMMANDS.items()} | OTHER_COMMANDS).items():
        each[name] = command = commands.add_parser(
            name, help=text, description=f"{text.capitalize()}."
        )
        command.add_argument(
            "file", type=Path, nargs="?" if name == "template" else None,
            help="a scenario, project, table, GIS file or example:NAME",
        )  # fmt: skip
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE",
            help="override a setting, such as run.steps=50",
        )  # fmt: skip
    each["simulate"].add_argument("--threads", type=int, help="by default, every core")
    each["sweep"].add_argument(
        "--vary", nargs=4, action="append", default=[],
        metavar=("PARAMETER", "FROM", "TO", "POINTS"),
        help="give it twice for two parameters",
    )  # fmt: skip
    each["sweep"].add_argument("--answer", help="what to compute, such as risk, time or capacity")
    each["sweep"].add_argument("--target", type=float, help="find where the answer crosses this")
    each["survey"].add_argument("--visits", type=int, help="how many patch visits; by default 20")
    each["survey"].add_argument("--aim", help="what to sharpen: forecast (the default) or plans")
    each["view"].add_argument("name", nargs="?", help="leave it out to list the views")
    each["view"].add_argument(
        "--option", default="", help="a choice within the view, such as a map's colours"
    )
    each["view"].add_argument("--year", type=int, default=0, help="the year that a map shows")
    for name, endings in (
        ("view", ".png, .svg, .pdf, .csv or .xlsx"),
        ("patches", ".csv, .xlsx or .gpkg"),
        ("save", ".toml or .metapop"),
    ):
        each[name].add_argument(
            "-o", "--output", type=Path, required=name != "view", help=f"ending in {endings}"
        )
    each["save"].add_argument(
        "--results", action="store_true", help="make the report's studies, and keep them too"
    )
    each["fit"].add_argument(
        "-o", "--output", type=Path, help="also save the fitted scenario, as .toml or .metapop"
    )
    each["report"].add_argument(
        "-o", "--output", type=Path, action="append",
        help="ending in .html, .pdf, .docx, .xlsx or .py; may be repeated; "
        "by default FILE-report.html and "
        ".pdf here",
    )  # fmt: skip
    _add_update_arguments(each["update"])
    each["template"].add_argument(
        "-o", "--output", type=Path, required=True, help="ending in .xlsx"
    )
    each["template"].add_argument(
        "--overwrite", action="store_true", help="replace a file of that name"
    )
    commands.add_parser("examples", help="list the built-in examples").add_argument(
        "--json", action="store_true"
    )
    return main


def _add_update_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "new", type=Path, nargs="+", help="the new file, or one of patches and one of surveys"
    )
    command.add_argument(
        "-o", "--output", type=Path,
        help="ending in .metapop or .toml; without it, the changes are only shown",
    )  # fmt: skip
    command.add_argument(
        "--year", type=int, help="the survey's year or number, if the file lacks it"
    )
    command.add_argument("--date", default="", help="the survey's date, as in 2008-07-01")
    command.add_argument(
        "--keep-recorded", action="store_true", help="let no blank erase a recorded result"
    )
    command.add_argument(
        "--figure", type=Path, help="save the comparison with the forecast, as .png, .svg or .pdf"
    )


def _value(text: str) -> Any:
    """As a scenario file would read it, except that a word needs no quotation marks."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    return text


def _changes(arguments: argparse.Namespace) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if arguments.command == "sweep":
        keys = ("parameter", "from", "to", "points")
        axes = [dict(zip(keys, map(_value, axis), strict=True)) for axis in arguments.vary]
        if len(axes) > 2:
            raise InputError("--vary", "Give at most two parameters.")
        if axes:
            changes["sweep"] = axes[0] | ({"second": axes[1]} if axes[1:] else {})
        asked = {"sweep.answer": arguments.answer, "sweep.target": arguments.target}
        changes |= {path: value for path, value in asked.items() if value is not None}
    if arguments.command == "survey":
        from .plan.next_survey import SECTION

        asked = {f"{SECTION}.{key}": getattr(arguments, key) for key in ("visits", "aim")}
        changes |= {path: value for path, value in asked.items() if value is not None}
    for pair in arguments.set:
        path, equals, text = pair.partition("=")
        if not equals:
            raise InputError("--set", f'"{pair}" has no value. Write it as in run.steps=50.')
        changes[path.strip()] = _value(text)
    return changes


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """On standard error, and only for work that takes a while."""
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


@runtime_checkable
class _HasWarnings(Protocol):
    @property
    def warnings(self) -> Sequence[str]: ...


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


def _run(arguments: argparse.Namespace) -> tuple[dict[str, Any], Callable[[], str]]:
    """The command's JSON, and a way to write it as text."""
    from . import api
    from .data.project.open_project import open_project
    from .report.render import terminal as text
    from .results.fit_provenance import basis_of
    from .results.registry import FIT, FORMS, STUDIES, Results

    command = arguments.command
    if command == "examples":
        return _examples()
    if command == "inspect":
        inspection = api.inspect_data(arguments.file, _changes(arguments))
        if arguments.json:
            _warn([problem.message for problem in inspection.reading.problems])
        return inspection.to_dict(), lambda: text.inspection_text(inspection)
    if command == "update":
        return _update(arguments)
    if command == "template":
        return _template(arguments)

    project = open_project(arguments.file, _changes(arguments))
    scenario = project.scenario()
    _warn(scenario.data.notes)
    if command in STUDY_COMMANDS:
        _, name, views = STUDY_COMMANDS[command]
        with progress_bar() as watch:
            if command == "simulate":
                found = api.run_simulation(scenario, threads=arguments.threads, progress=watch)
            else:
                found = api.run_study(scenario, name, progress=watch)
        if isinstance(found, _HasWarnings):
            _warn(found.warnings)
        study = STUDIES[name]
        results = Results(project, scenario).having(study, found)
        # The text says so among its caveats.
        if arguments.json and study not in (FIT, FORMS) and basis_of(results).stale:
            _warn(["The patches or surveys have changed since the fit. Fit again."])
        if study is FIT and arguments.output:
            api.save_scenario(results.need(FIT).applied(scenario), arguments.output)
        return found.to_dict(), lambda: text.summary(results, study, views)
    if command == "view" and not arguments.name:
        titles = api.list_views(scenario)
        return {"views": titles}, lambda: "\n".join(
            f"{n:<18}{title}" for n, title in titles.items()
        )
    with progress_bar() as watch:
        saved = _save(arguments, scenario, watch)
    return {"saved": saved}, lambda: "\n".join(f"Saved {path}" for path in saved)


def _examples() -> tuple[dict[str, Any], Callable[[], str]]:
    from .data.project.examples import PREFIX, examples, groups

    lines = []
    for group, members in groups().items():
        lines += ["", group, *(f"  {PREFIX}{each.name:<25}{each.title}" for each in members)]
    found = {
        "examples": {name: example.title for name, example in examples().items()},
        "groups": {group: [each.name for each in members] for group, members in groups().items()},
    }
    return found, lambda: "\n".join(lines).strip()


def _update(arguments: argparse.Namespace) -> tuple[dict[str, Any], Callable[[], str]]:
    from . import api
    from .data.importing.reuse_choices import SECTIONS
    from .report.render import export
    from .report.render.terminal_update import update_text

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


def _template(arguments: argparse.Namespace) -> tuple[dict[str, Any], Callable[[], str]]:
    from . import api

    # A file of this name may well be last year's template, with a season's work in it.
    if arguments.output.exists() and not arguments.overwrite:
        raise InputError(
            arguments.output.name, "This file exists. Choose another name, or give --overwrite."
        )
    scenario = arguments.file and api.load_scenario(arguments.file, _changes(arguments))
    api.write_template(arguments.output, scenario)
    return {"saved": [str(arguments.output)]}, lambda: f"Saved {arguments.output}"


def _save(
    arguments: argparse.Namespace, scenario: "AnyScenario", watch: Callable[[Progress], None]
) -> list[str]:
    from . import api

    if arguments.command == "report":
        stem = arguments.file.stem.replace(":", "-")
        paths = arguments.output or [f"{stem}-report.html", f"{stem}-report.pdf"]
        with warnings.catch_warnings(record=True) as caught:
            api.write_report(scenario, *paths, progress=watch)
        _warn([str(warning.message) for warning in caught])
        return list(map(str, paths))
    if arguments.output is None:
        raise InputError("--output", "Name a file to save to, as in -o figure.png.")
    if arguments.command == "view":
        api.export_view(
            scenario,
            arguments.name,
            arguments.output,
            option=arguments.option,
            year=arguments.year,
            progress=watch,
        )
    elif arguments.command == "patches":
        api.export_patches(scenario, arguments.output, progress=watch)
    else:
        api.save_scenario(scenario, arguments.output, results=arguments.results, progress=watch)
    return [str(arguments.output)]


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    arguments = parser().parse_args(argv)
    try:
        found, as_text = _run(arguments)
        from .plain import plain

        print(json.dumps(plain(found), allow_nan=False) if arguments.json else as_text())
    except (InputError, Declined) as error:
        print(f"metapop: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("metapop: The memory ran out. Use fewer runs, years or patches.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        sys.stdout = io.StringIO()
    return 0

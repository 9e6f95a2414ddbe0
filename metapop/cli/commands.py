"""The commands: each one's help, flags and action."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from . import actions

# The arguments of `ArgumentParser.add_argument`.
Flag = tuple[list[str], dict[str, Any]]


class Command(NamedTuple):
    help: str
    action: Callable[[Namespace], actions.Output]
    flags: list[Flag]


def _flag(names: str, help: str, **options: Any) -> Flag:
    return names.split(), {"help": help, **options}


def _setting(name: str, path: str, help: str, kind: type = str) -> Flag:
    """A flag that stands for the setting at `path`."""
    return _flag(name, help, dest=path, type=kind, metavar=name.lstrip("-").upper())


def _switch(name: str, help: str) -> Flag:
    return _flag(name, help, action="store_true")


def _output(help: str, **options: Any) -> Flag:
    return _flag("-o --output", help, type=Path, **options)


JSON = _switch("--json", "print one JSON object")
SET = _flag(
    "--set", "override a setting, such as run.steps=50", action="append", default=[],
    metavar="KEY=VALUE",
)  # fmt: skip
FILE_HELP = "a scenario, project, table, GIS file or example:NAME"


def _on_file(help: str, action: Callable[[Namespace], actions.Output], *flags: Flag) -> Command:
    return Command(help, action, [_flag("file", FILE_HELP, type=Path), JSON, SET, *flags])


def _study(help: str, study: str, views: str = "", *flags: Flag) -> Command:
    """A command that makes one study, and whose text shows these views."""
    return _on_file(help, partial(actions.study, study, tuple(views.split())), *flags)


COMMANDS = {
    "status": _study(
        "say what has happened: the trend, where, and what goes with it", "status",
        "regions group-trends",
    ),
    "simulate": _study(
        "simulate runs of the model", "simulation", "group-forecasts",
        _flag("--threads", "by default, every core", type=int),
    ),
    "analyse": _study("give the exact answers and the deterministic limit", "analysis"),
    "horizons": _study(
        "give the risks that the IUCN's criterion E asks for", "horizons", "horizons"
    ),
    "sweep": _study(
        "vary one or two parameters, or find the value that meets a target", "sweep", "",
        _flag(
            "--vary", "give it twice for two parameters", nargs=4, action="append", default=[],
            metavar=("PARAMETER", "FROM", "TO", "POINTS"),
        ),
        _setting("--answer", "sweep.answer", "what to compute, such as risk, time or capacity"),
        _setting("--target", "sweep.target", "find where the answer crosses this", float),
    ),
    "trust": _study(
        "measure how far runs stray from a landscape's deterministic model", "trust", "trust"
    ),
    "limit": _study("simulate a landscape as its patches multiply and shrink", "limit", "limit"),
    "fit": _study(
        "estimate the parameters from the surveys", "fit", "estimates",
        _output("also save the fitted scenario, as .toml or .metapop"),
    ),
    "forms": _study("fit the standard forms and rank them", "forms", "forms"),
    "compare": _study("compare the plans with doing nothing", "compare", "comparison group-plans"),
    "futures": _study("compare the plans under each future", "futures", "futures"),
    "offset": _study("say whether a plan's gains make up for its losses", "offset", "offset"),
    "arrival": _study("say when each patch is likely to be reached", "arrival", "arrival"),
    "rank": _study("rank the patches by importance", "rank", "ranking"),
    "networks": _study("find the sub-networks and judge each alone", "networks", "networks"),
    "budget": _study(
        "choose the best sites, or use of a budget", "budget", "sites choice confirmation"
    ),
    "sensitivity": _study("find which parameter moves an answer most", "sensitivity"),
    "survey": _study(
        "choose the patches whose survey would tell most", "survey", "field-list",
        _setting("--visits", "next_survey.visits", "how many patch visits; by default 20", int),
        _setting("--aim", "next_survey.aim", "what to sharpen: forecast (the default) or plans"),
    ),
    "report": _on_file(
        "write a report, its tables, or a script that repeats it", actions.report,
        _output(
            "ending in .html, .pdf, .docx, .xlsx or .py; may be repeated; by default "
            "FILE-report.html and .pdf here", action="append",
        ),
    ),
    "inspect": _on_file(
        "count a file's patches and surveys, and list its problems", actions.inspect
    ),
    "view": _on_file(
        "save any figure or table of the window, or list them", actions.view,
        _flag("name", "leave it out to list the views", nargs="?"),
        _flag("--option", "a choice within the view, such as a map's colours", default=""),
        _flag("--year", "the year that a map shows", type=int, default=0),
        _output("ending in .png, .svg, .pdf, .csv or .xlsx"),
    ),
    "patches": _on_file(
        "save every answer about each patch", actions.patches,
        _output("ending in .csv, .xlsx or .gpkg", required=True),
    ),
    "save": _on_file(
        "save as a scenario, or as a project that holds its data", actions.save,
        _output("ending in .toml or .metapop", required=True),
        _switch("--results", "make the report's studies, and keep them too"),
    ),
    "update": _on_file(
        "add new or corrected surveys to a project, and compare them with its forecast",
        actions.update,
        _flag("new", "the new file, or one of patches and one of surveys", type=Path, nargs="+"),
        _output("ending in .metapop or .toml; without it, the changes are only shown"),
        _flag("--year", "the survey's year or number, if the file lacks it", type=int),
        _flag("--date", "the survey's date, as in 2008-07-01", default=""),
        _switch("--keep-recorded", "let no blank erase a recorded result"),
        _flag("--figure", "save the check of the forecast, as .png, .svg or .pdf", type=Path),
    ),
    "template": Command(
        "save a workbook to record surveys in, empty or with a project's patches", actions.template,
        [
            _flag("file", FILE_HELP, type=Path, nargs="?"), JSON, SET,
            _output("ending in .xlsx", required=True),
            _switch("--overwrite", "replace a file of that name"),
        ],
    ),
    "examples": Command("list the built-in examples", actions.examples, [JSON]),
}  # fmt: skip

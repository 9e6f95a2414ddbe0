"""A report as a file: a web page, a PDF, a workbook of its tables, or a script that repeats it."""

import base64
from pathlib import Path
from typing import Any

from ..data.atomic import replacing, write_text
from ..data.project import SUFFIX, save_project
from ..shipped import FOLDER
from ..work import Progress, Work
from .document import Report, all_tables
from .drawing import rendered
from .export import kind_of, patch_listing, write_workbook
from .figures import Figure
from .results import COMPARE, FIT
from .wording import cell

FORMATS = ("html", "pdf", "xlsx", "py")
SCRIPT = '''"""Repeats a Metapop Studio report from the project saved beside this script."""

from pathlib import Path

import metapop

scenario = metapop.load_scenario(Path(__file__).with_name({project!r}))
{fit}
runs = metapop.run_simulation(scenario)
print("Mean occupied in the last year:", runs.mean[-1])
print("Share of runs extinct:", runs.extinct_by[-1])
{plans}'''
REFIT = """
# The scenario already holds these estimates and their uncertainty.
fit = metapop.fit_model(scenario.changed({{"fit": {options!r}}}))
for name, interval in fit.intervals.items():
    print(name, fit.parameters[name], interval)
"""
PLANS = """
for plan in metapop.compare_plans(scenario).to_dict()["plans"]:
    print(plan["name"], plan["mean"][-1], plan["extinct_by"][-1])
"""


def pictures(report: Report) -> Work[dict[Figure, bytes]]:
    figures, drawn = [block for block in report.blocks if isinstance(block, Figure)], {}
    for figure in figures:
        drawn[figure] = rendered(figure, "png", (7.2, 4.1 if figure.map else 2.9), captioned=False)
        yield Progress("Drawing the figures", len(drawn), len(figures))
    return drawn


def web_page(report: Report, drawn: dict[Figure, bytes]) -> str:
    import jinja2

    def kind(block: Any) -> str:
        return type(block).__name__

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((FOLDER / "report.html").read_text("utf-8"))
    images = {figure: base64.b64encode(picture).decode() for figure, picture in drawn.items()}
    return template.render(report=report, images=images, kind=kind, cell=cell)


def publish(report: Report, path: Path) -> Work[Path]:
    kind, results = kind_of(path, FORMATS), report.results
    if kind == "xlsx":
        patches = [patch_listing(results)] if results.data.landscape else []
        write_workbook([*all_tables(results), *patches], path)
    elif kind == "py":
        _script(report, path)
    elif kind == "html":
        write_text(path, web_page(report, (yield from pictures(report))))
    else:
        from .pdf import write_pdf

        drawn = yield from pictures(report)
        with replacing(path) as draft:
            write_pdf(report, drawn, draft)
    return path


def _script(report: Report, path: Path) -> None:
    results, project, copy = report.results, path.with_name(f"{path.stem}-inputs{SUFFIX}"), 1
    # The user chose only the script's name, so no project of theirs is overwritten.
    while project.exists():
        copy += 1
        project = path.with_name(f"{path.stem}-inputs-{copy}{SUFFIX}")
    save_project(results.project, project)
    fit = results[FIT]
    refit = REFIT.format(options=fit.options) if fit else ""
    plans = PLANS if results[COMPARE] else ""
    write_text(path, SCRIPT.format(project=project.name, fit=refit, plans=plans))

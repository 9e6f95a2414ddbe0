"""A report as a file: a PDF, a Word document, a web page, a workbook or a script."""

import base64
from pathlib import Path

from ...data.atomic import replacing, write_text
from ...data.project.project_file import SUFFIX, save_project
from ...errors import some
from ...results.registry import COMPARE, FIT
from ...shipped import FOLDER
from ...work import Progress, Work
from ..document.blocks import TEXT_WIDTH, Pictures, Report, grids, printable
from ..document.compose import all_tables
from ..figures.figure import Figure
from .draw_plots import picture, text_in
from .export import kind_of, patch_listing, write_workbook
from .fonts import unknown_letters

FORMATS = ("html", "pdf", "docx", "xlsx", "py")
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


def pictures(report: Report) -> Work[Pictures]:
    exhibits, drawn = report.figures, {}
    for exhibit in exhibits:
        assert isinstance(exhibit.shown, Figure)
        drawn[exhibit] = picture(exhibit.shown, (TEXT_WIDTH, exhibit.height))
        yield Progress("Drawing the figures", len(drawn), len(exhibits))
    return drawn


def web_page(report: Report, drawn: Pictures) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["lines"] = lambda text: printable(text).split("\n")
    template = environment.from_string((FOLDER / "report.html").read_text("utf-8"))
    images = {exhibit: base64.b64encode(content).decode() for exhibit, content in drawn.items()}
    return template.render(report=report, images=images, grids=grids)


def lost_letters(report: Report, kind: str) -> str:
    """A warning if some letters will not come out in this kind of file, and otherwise nothing.

    Word and a browser set the text with the reader's own fonts, so there only figures can fail.
    """
    if kind not in ("pdf", "docx", "html"):
        return ""
    texts = [text_in(block.shown) for block in report.figures if isinstance(block.shown, Figure)]
    if kind == "pdf":
        texts += report.texts()
    if not (letters := unknown_letters("".join(texts))):
        return ""
    named = some([f"{letter} (U+{ord(letter):04X})" for letter in letters])
    where = "the PDF" if kind == "pdf" else "the figures"
    return (
        f"This computer has no font that can print {named}, so boxes stand for them in {where}. "
        "Install a font that has them, such as one of the Noto fonts, and start the program again."
    )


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
        from .word import write_word

        drawn = yield from pictures(report)
        with replacing(path) as draft:
            (write_pdf if kind == "pdf" else write_word)(report, drawn, draft)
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

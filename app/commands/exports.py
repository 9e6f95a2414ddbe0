"""Saving what the window has worked out: the patches' answers, or the report."""

from pathlib import Path

from metapop.report.document.compose import compose
from metapop.report.render import export, report_files
from metapop.work import Work

from ..pages.report import REPORT
from ..state.scheduler import Scheduler
from .files import FileCommands


def export_patches(files: FileCommands, scheduler: Scheduler) -> None:
    results = scheduler.results(whole_only=True)
    files.export(
        "Export each patch's answers",
        "Patches",
        export.PATCH_FORMATS,
        lambda path: export.export_patches(results, path),
    )


def export_report(files: FileCommands, scheduler: Scheduler, kind: str) -> None:
    results = scheduler.results(whole_only=True)

    def write(path: Path) -> Work[str]:
        preview = results[REPORT]
        composed = preview.report if preview else (yield from compose(results))
        yield from report_files.publish(composed, path)
        return report_files.lost_letters(composed, kind)

    if results.checked is not None:
        files.export("Save the report", f"{results.scenario.title} report", (kind,), write)

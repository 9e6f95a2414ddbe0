"""Saving what the window has worked out: a view, the patches' answers, or the report."""

from pathlib import Path

from metapop.report import export, publishing
from metapop.report.document import compose
from metapop.report.figures import Figure, Listing
from metapop.work import Work

from .board import Board
from .files import Files
from .jobs import at_once
from .pages.report import REPORT


def view(files: Files, shown: Figure | Listing | None) -> None:
    if shown is not None:
        files.export(
            "Export",
            shown.title,
            export.formats_for(shown),
            lambda path: at_once(lambda: export.export(shown, path), "Saving"),
        )


def patches(files: Files, board: Board) -> None:
    results = board.results(whole_only=True)
    files.export(
        "Export each patch's answers",
        "Patches",
        export.PATCH_FORMATS,
        lambda path: export.export_patches(results, path),
    )


def report(files: Files, board: Board, kind: str) -> None:
    results = board.results(whole_only=True)

    def write(path: Path) -> Work[str]:
        preview = results[REPORT]
        composed = preview.report if preview else (yield from compose(results))
        yield from publishing.publish(composed, path)
        return publishing.lost_letters(composed, kind)

    if results.checked is not None:
        files.export("Save the report", f"{results.scenario.title} report", (kind,), write)

"""What every page has: settings at the side, answers on top, and views below them."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QSplitter, QWidget

from metapop.report.basis import basis_of
from metapop.report.results import AnyStudy, Results

from ..board import Board
from ..panels.cards import Cards
from ..panels.viewer import Viewer
from ..panels.widgets import column, holding

SIDE_WIDTH = 335


def unfitted(results: Results) -> list[str]:
    """Why the answers are not those of a sound fit to these surveys, and what to do about it."""
    if results.checked is None:
        return []
    basis, said = basis_of(results), []
    if basis.doubtful:
        said.append(" ".join([basis.verdict, *basis.reasons[:1], "The Fit page says more."]))
    if basis.stale:
        said.append("The patches or surveys have changed since the fit. Fit again.")
    # A forecast beside real surveys is easily taken for a fitted one.
    if not basis.fitted and (results.data.surveys or results.data.counts):
        step = "Use this fit" if results.project.fits else "Fit"
        said.append(
            "These values are not from a fit to the surveys, so this is a what-if. Press "
            f"“{step}” on the Fit page."
        )
    return said


class Page(QSplitter):
    title = ""
    # A command of the window, by name.
    asked = Signal(str)
    # Why an edit could not be made.
    refused = Signal(str)

    def __init__(self, board: Board) -> None:
        super().__init__(childrenCollapsible=False)
        self.board, self.document = board, board.document
        self.cards = Cards()
        self.viewer: Viewer | None = None

    def lay_out(self, side: QWidget, main: QWidget, width: int = SIDE_WIDTH) -> None:
        side.setMinimumWidth(270)
        self.addWidget(side)
        self.addWidget(holding(column(self.cards, main, margin=8, grow=main)))
        self.setStretchFactor(1, 1)
        self.setSizes([width, 1000])

    def with_views(
        self, side: QWidget, controls: Mapping[str, QWidget], width: int = SIDE_WIDTH
    ) -> Viewer:
        self.viewer = Viewer(self.board, self.title, controls)
        self.lay_out(side, self.viewer, width)
        return self.viewer

    def refresh(self) -> None:
        """Bring the settings at the side up to date with the project."""
        raise NotImplementedError

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        """The studies that are needed for what is on screen."""
        return self.viewer.arrange(results) if self.viewer else ()

    def present(self, results: Results) -> None:
        if self.viewer:
            self.viewer.present(results)

    def run(self) -> None:
        self.board.run()

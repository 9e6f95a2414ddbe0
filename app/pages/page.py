"""What every page has: settings at the side, answers on top, and views below them."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QSplitter, QWidget

from metapop.report.views.comparison_models import studies_beside
from metapop.results.fit_provenance import basis_of
from metapop.results.registry import AnyStudy, Results

from ..state.scheduler import Scheduler
from ..widgets.basic import button, column, scroll_area
from ..widgets.cards import Cards
from .panels.viewer import Viewer

SIDE_WIDTH, NARROWEST_SIDE = 335, 270
# The most of a page's width that its side starts with.
SIDE_SHARE = 0.31
SHORT_HEIGHT = 420


def fit_warnings(results: Results) -> list[str]:
    """Why the answers are not those of a sound fit to these surveys, and what to do about it."""
    if results.checked is None:
        return []
    basis, warnings = basis_of(results), []
    if basis.doubtful:
        warnings.append(" ".join([basis.verdict, *basis.reasons[:1], "The Fit page says more."]))
    if basis.stale:
        warnings.append("The patches or surveys have changed since the fit. Fit again.")
    if basis.edited:
        warnings.append("The model has been changed since the fit, so this is a what-if.")
    # A forecast beside real surveys is easily taken for a fitted one.
    if not basis.fitted and (results.data.surveys or results.data.counts):
        step = "Use this fit" if results.project.fits else "Fit"
        warnings.append(
            "These values are not from a fit to the surveys, so this is a what-if. Press "
            f"“{step}” on the Fit page."
        )
    elif not basis.fitted and results.data.landscape and not results.data.simulated:
        warnings.append(
            "With no surveys to fit, the model's values are only guesses, so this is a what-if. "
            "Set them from what is known of the species."
        )
    return warnings


class Page(QSplitter):
    title = ""
    # Whether the cards give way to the view in a short window, until the user says otherwise.
    folds_when_short = False
    # A command of the window, by name.
    asked = Signal(str)
    # Why an edit could not be made.
    refused = Signal(str)

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__(childrenCollapsible=False)
        self.scheduler, self.document = scheduler, scheduler.document
        self.cards = Cards()
        self.viewer: Viewer | None = None
        # As the user has set it, or else the page's usual width.
        self.side_width = SIDE_WIDTH
        self.splitterMoved.connect(self._on_splitter_moved)

    def lay_out(self, side: QWidget, main: QWidget, width: int = SIDE_WIDTH) -> None:
        side.setMinimumWidth(NARROWEST_SIDE)
        self.side_width = width
        self.addWidget(side)
        # On a short screen this scrolls, so that the view is never squashed flat.
        self.main = scroll_area(column(self.cards, main, margin=8, grow=main))
        self.addWidget(self.main)
        self.setStretchFactor(1, 1)

    def with_views(
        self, side: QWidget, controls: Mapping[str, QWidget], width: int = SIDE_WIDTH
    ) -> Viewer:
        self.viewer = Viewer(self.scheduler, self.title, controls)
        self.viewer.enlarge.toggled.connect(self.cards.fold)
        self.viewer.enlarge.clicked.connect(self._stop_auto_folding)
        self.cards.more.clicked.connect(self.viewer.enlarge.click)
        self.viewer.backgrounds.clicked.connect(lambda: self.asked.emit("backgrounds"))
        self.lay_out(side, self.viewer, width)
        return self.viewer

    def command_button(self, text: str, command: str, hint: str, look: str = "") -> QPushButton:
        """Make a button that asks the window to carry out the command of this name."""
        return button(text, lambda: self.asked.emit(command), hint, look)

    def edit_setting(self, undo_text: str, path: str, value: object, gesture: object) -> None:
        self.document.edit({path: value}, undo_text, gesture)

    def _stop_auto_folding(self) -> None:
        self.folds_when_short = False

    def _on_splitter_moved(self) -> None:
        self.side_width = self.sizes()[0]
        self.cards.arrange(self.sizes()[1])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.count() > 1:
            share = SIDE_SHARE if self.side_width <= 1.1 * SIDE_WIDTH else 0.5
            side = min(self.side_width, int(share * self.width()))
            self.setSizes([side, self.width() - side - self.handleWidth()])
            self.cards.arrange(self.sizes()[1])
        if self.viewer and self.folds_when_short:
            self.viewer.enlarge.setChecked(self.height() < SHORT_HEIGHT)

    def refresh(self) -> None:
        """Bring the settings at the side up to date with the project."""
        raise NotImplementedError

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        """The studies that are needed for what is on screen."""
        return self.viewer.arrange(results) if self.viewer else ()

    def comparison_studies(self) -> tuple[AnyStudy, ...]:
        """The studies that are needed of the comparison models too."""
        return studies_beside(self.viewer.view) if self.viewer and self.viewer.view else ()

    def present(self, results: Results) -> None:
        if self.viewer:
            self.viewer.present(results)

    def run(self) -> None:
        self.scheduler.run()

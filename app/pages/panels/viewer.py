"""The tabs of a page, each showing one of the engine's views."""

import operator
from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QStackedWidget, QTabBar, QWidget

from metapop.errors import Declined, InputError
from metapop.report.figures.figure import Figure, Listing
from metapop.report.views import VIEWS
from metapop.report.views.comparison_models import side_by_side, studies_beside
from metapop.report.views.view import View
from metapop.results.registry import AnyStudy, Results

from ...plots.canvas import Canvas
from ...state.scheduler import Scheduler
from ...style import icons
from ...widgets.basic import ComboBox, Part, Slider, Text, button, column, having, holding, row
from ...widgets.result_table import ListingTable

FRAME_MILLISECONDS = 220
MIN_VIEW_HEIGHT, NARROW_WIDTH = 215, 760


class Viewer(QFrame):
    # Another view has been chosen, which may need other studies.
    switched = Signal()
    export_asked = Signal()

    def __init__(self, scheduler: Scheduler, page: str, controls: Mapping[str, QWidget]) -> None:
        """Build the tabs for a page's views.

        `controls` are further widgets, each shown with the view of that name.
        """
        super().__init__()
        having(self, objectName="sheet")
        self.scheduler, self.controls = scheduler, controls
        self.known = [view for view in VIEWS.values() if view.place[0] == page]
        self.view: View | None = None
        # What is on screen. None while there is only a message.
        self.shown: Figure | Listing | None = None
        self.chosen: dict[str, str] = {}
        self.options: dict[str, str] = {}
        self.empty_text, self.can_start = "", True
        self._tab, self._tabs, self._years = "", list[str](), list[int]()
        self._drawn: tuple[object, ...] = ()
        self._cautions: Mapping[str, str] = {}

        self.tabs = having(QTabBar(drawBase=False, expanding=False), accessibleName=f"{page} views")
        self.views, self.option = ComboBox("View"), ComboBox("What to show")
        self.title = Text(look="heading", wrap=False)
        self.year, self.play = Slider("Year"), button("Play", self._toggle_play)
        self.export = button(
            "Export…",
            self.export_asked.emit,
            "Save this as a picture, or as its numbers.",
            picture="tray-arrow-down",
        )
        self.export.setAccessibleName("Export")
        hint = "Give this the room of the cards above it."
        self.enlarge = button("", lambda: None, hint, picture="arrow-expand-vertical")
        having(self.enlarge, checkable=True, accessibleName="Enlarge the view")
        hint = "Put a photo, land cover or roads under the maps."
        self.backgrounds = button("Backgrounds…", lambda: None, hint, "link")
        self.canvas, self.table = Canvas(), ListingTable(f"{page} table")
        self.message, self.start = Text(" "), button("Run", self._start, look="primary")
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.notice = holding(
            column(None, self.message, row(None, self.start, None), None, margin=20, spacing=12)
        )
        self.stack, self.caption = QStackedWidget(), Text()
        for part in (self.canvas, self.table, self.notice):
            self.stack.addWidget(part)
        for choices in (self.views, self.option):
            choices.setSizeAdjustPolicy(ComboBox.SizeAdjustPolicy.AdjustToContents)
            choices.setMaximumWidth(330)
        self.year.setMinimumWidth(140)
        self.stack.setMinimumHeight(MIN_VIEW_HEIGHT)
        self.bar = bar = row(
            self.views, self.option, self.play, self.year, self.title, None, self.backgrounds
        )
        parts: tuple[Part, ...] = (
            row(self.tabs, self.enlarge, self.export, grow=self.tabs),
            bar,
            *dict.fromkeys(controls.values()),
            self.stack,
            self.caption,
        )
        self.setLayout(column(*parts, margin=8, spacing=4, grow=self.stack))

        self._player = QTimer(self, interval=FRAME_MILLISECONDS)
        self._player.timeout.connect(self._next_year)
        self.enlarge.toggled.connect(self._update_enlarge_icon)
        self.tabs.currentChanged.connect(self._on_tab_changed)
        self.views.activated.connect(self._on_view_chosen)
        self.option.activated.connect(self._on_option_chosen)
        self.year.valueChanged.connect(self._on_year_chosen)
        self.canvas.legend.toggled.connect(self._update_caption)
        self.canvas.box.picked.connect(self._on_picked)
        scheduler.document.selected.connect(self._highlight_selection)
        scheduler.document.opened.connect(self.canvas.reset_view)

    def hasHeightForWidth(self) -> bool:
        # Or the page would scroll to give a plot the height that it would like.
        return False

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        # The tabs need the room more than this button needs its word.
        self.export.setText("Export…" if self.width() > NARROW_WIDTH else "")
        self._reserve_caption_height()

    def _update_enlarge_icon(self) -> None:
        icons.set_icon(
            self.enlarge, f"arrow-{'collapse' if self.enlarge.isChecked() else 'expand'}-vertical"
        )

    def go_to(self, name: str) -> None:
        """A view's name, perhaps followed by ":option"."""
        name, _, option = name.partition(":")
        if view := next((view for view in self.known if view.name == name), None):
            self._tab, self.chosen[view.place[1]] = view.place[1], name
            self.options[name] = option or self.options.get(name, "")
            self.switched.emit()

    def start_at(self, name: str) -> bool:
        """Forget the views chosen so far, and go to this one if it is on this page."""
        self._tab, self.chosen, self.options = "", {}, {}
        self.go_to(name)
        return bool(self._tab)

    def _on_tab_changed(self, place: int) -> None:
        self._tab = self._tabs[place]
        self.switched.emit()

    def _on_view_chosen(self) -> None:
        self.go_to(self.views.currentData())

    def _on_option_chosen(self) -> None:
        if self.view:
            self.go_to(f"{self.view.name}:{self.option.currentData()}")

    def _on_year_chosen(self) -> None:
        self.present(self.scheduler.results())

    def _toggle_play(self) -> None:
        playing = not self._player.isActive()
        if playing and self.year.value() == self.year.maximum():
            self.year.setValue(0)
        (self._player.start if playing else self._player.stop)()
        self.play.setText("Pause" if playing else "Play")

    def _next_year(self) -> None:
        if self.year.value() == self.year.maximum() or not self.year.isVisible():
            self._toggle_play()
        else:
            self.year.setValue(self.year.value() + 1)

    def _start(self) -> None:
        self.scheduler.run(self.view.needs if self.view else ())

    def _on_picked(self, ids: list[str], adding: bool) -> None:
        document = self.scheduler.document
        known = document.project.data.landscape.rows if document.project.data.landscape else {}
        document.select(
            {name for name in ids if name in known} | (document.selection if adding else set())
        )

    def _highlight_selection(self) -> None:
        if self.canvas.patch_layer is not None:
            self.canvas.patch_layer.select(self.scheduler.document.selection)

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        """Settle which view is shown, and give the studies that it draws on."""
        available = [view for view in self.known if view.applies(results)]
        # While a setting is wrong the tabs stay as they were.
        if (
            available
            or results.checked is not None
            or not (self.view and self.view.needs + self.view.uses)
        ):
            tabs = list(dict.fromkeys(view.place[1] for view in available))
            tab = self._tab if self._tab in tabs else next(iter(tabs), "")
            self.tabs.blockSignals(True)
            if tabs != self._tabs:
                while self.tabs.count():
                    self.tabs.removeTab(0)
                for title in tabs:
                    self.tabs.addTab(title)
            self._tabs = tabs
            self.tabs.setCurrentIndex(tabs.index(tab) if tabs else -1)
            self.tabs.blockSignals(False)
            here = {view.name: view for view in available if view.place[1] == tab}
            self.view = here.get(self.chosen.get(tab, "")) or next(iter(here.values()), None)
            self.views.offer(
                {name: view.title for name, view in here.items()}, self.view and self.view.name
            )
            self.views.setVisible(len(here) > 1)
        own = self.controls.get(self.view.name) if self.view else None
        for control in self.controls.values():
            control.setVisible(control is own)
        return (*self.view.needs, *self.view.uses) if self.view else ()

    def present(self, results: Results) -> None:
        view = self.view
        usable = view is not None and view.applies(results)
        options = view.options(results) if view and usable and view.options else {}
        option = self.options.get(view.name, "") if view else ""
        results = replace(results, option=option if option in options else next(iter(options), ""))
        self.option.offer(options, results.option)
        self.option.setVisible(len(options) > 1)
        self._offer_years(view.years(results) if view and usable and view.years else [])
        results = replace(results, year=self._years[self.year.value()] if self._years else 0)
        try:
            self._check(results)
            assert view is not None
            sources = [results[study] for study in (*view.needs, *view.uses)]
            drawn = (view, results.project, *sources, *self.scheduler.comparisons.state)
            same = len(drawn) + 1 == len(self._drawn) and all(map(operator.is_, drawn, self._drawn))
            if not same or self._drawn[-1] != (results.option, results.year):
                self._draw(view, results)
                self._drawn = (*drawn, (results.option, results.year))
        except (Declined, InputError) as reason:
            self._show_message(reason.problem if isinstance(reason, InputError) else str(reason))
        self.export.setEnabled(self.shown is not None)
        self.backgrounds.setVisible(isinstance(self.shown, Figure) and self.shown.map is not None)

    def to_export(self) -> Figure | Listing | None:
        return self.canvas.as_displayed() if isinstance(self.shown, Figure) else self.shown

    def redraw(self) -> None:
        self._drawn = ()

    def _offer_years(self, years: list[int]) -> None:
        self.year.blockSignals(True)
        self.year.setRange(0, max(len(years) - 1, 0))
        self.year.blockSignals(False)
        self._years = years
        for part in (self.year, self.play):
            part.setVisible(len(years) > 1)

    def _check(self, results: Results) -> None:
        """Raises, with what to tell the user, if there is nothing to draw."""
        view, scheduler = self.view, self.scheduler
        self.start.hide()
        if view is None or not view.applies(results):
            error = scheduler.document.error
            raise Declined(
                self.empty_text
                or "A setting needs mending, on the Forecast page. "
                f"{error.problem if error else ''}"
            )
        missing = [study for study in view.needs if results[study] is None]
        if (
            view.uses
            and all(results[study] is None for study in view.uses)
            and view.place[1] != "Map"
        ):
            missing = list(view.uses)
        if not missing:
            return
        if failure := scheduler.error(missing):
            raise failure
        if any(map(scheduler.running, missing)) or not (
            any(study.button for study in missing) or any(map(scheduler.stopped, missing))
        ):
            raise Declined(f"Working on “{missing[0].label}”…")
        self.start.setText(missing[0].button or "Run")
        self.start.setVisible(self.can_start)
        raise Declined(
            "Stopped before there was anything to show."
            if scheduler.stopped(missing[0])
            else self.empty_text or " "
        )

    def _draw(self, view: View, results: Results) -> None:
        comparisons, studies = self.scheduler.comparisons, studies_beside(view)
        shown = side_by_side(
            view, results, comparisons.models(studies), comparisons.results(studies)
        )
        if isinstance(shown, Figure):
            self.canvas.draw(shown, view.name)
            self._highlight_selection()
        else:
            self.table.draw(shown)
        self.shown = shown
        self.stack.setCurrentWidget(self.canvas if isinstance(shown, Figure) else self.table)
        named_by_list = self.views.isVisibleTo(self) or self.option.isVisibleTo(self)
        self.title.say(shown.title if self._years or not named_by_list else "")
        self._cautions = view.cautions(results) if view.cautions else {}
        self._update_caption()

    def _update_caption(self) -> None:
        """Add to the caption the warning about each layer that the reader has since turned on."""
        if (shown := self.shown) is None:
            return
        parts = [shown.caption]
        if isinstance(shown, Figure):
            turned_on = shown.hidden_layers - self.canvas.as_displayed().hidden_layers
            parts += [text for label, text in self._cautions.items() if label in turned_on]
        self.caption.say(" ".join(parts).strip())
        self._reserve_caption_height()

    def _reserve_caption_height(self) -> None:
        """Count the caption's wrapped lines in its least height, or they would cover the legend."""
        metrics, text = self.caption.fontMetrics(), self.caption.text()
        wrapped = metrics.boundingRect(0, 0, self.width() - 24, 0, Qt.TextFlag.TextWordWrap, text)
        self.caption.setMinimumHeight(wrapped.height())

    def _show_message(self, text: str) -> None:
        self.shown, self._drawn = None, ()
        self.message.setText(text)
        self.stack.setCurrentWidget(self.notice)
        self.title.say("")
        self.caption.say("")

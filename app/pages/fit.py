"""Fitting the model to the surveys, and judging the fit."""

from contextlib import suppress
from typing import Any

from metapop.errors import InputError
from metapop.fit.settings import options
from metapop.report.text.fit_text import fit_answers, reliance_answer
from metapop.results.registry import FIT, FORMS, AnyStudy, Results

from ..state import edits
from ..state.scheduler import Scheduler
from ..widgets.basic import ComboBox, Text, button, column, holding, row, scroll_area
from ..widgets.form import Form
from .page import Page
from .panels.fit_form import FitForm

NO_SURVEYS = "A fit needs surveys. Import them on the Data page, or open an example that has some."
READY = (
    "Fit estimates the model from the surveys, and says how far it can be relied on.\nCompare "
    "forms fits each of the standard forms, and ranks them."
)


class FitPage(Page):
    title = "Fit"

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__(scheduler)
        self.form, self.saved = Form(), ComboBox("Saved fits")
        self.form.edited.connect(self._on_edited)
        self.saved.activated.connect(self._on_saved_fit_chosen)
        self.fit = button(
            "Fit", self.run, "Estimate the model from the surveys.", "primary", "chart-bell-curve"
        )
        self.compare = button(
            "Compare forms", self._compare, "Fit the standard forms, and rank them."
        )
        self.use = button(
            "Use this fit",
            self.use_fit,
            "Forecast with these estimates and their uncertainty.",
            "primary",
        )
        self.chosen = holding(
            column(Text("Saved fits", "heading"), row(self.saved, self.use, grow=self.saved))
        )
        self.use_form = button(
            "Fit the selected form", self._fit_form, "With none selected, the best one."
        )
        self._fields: FitForm | None = None
        self._error: Exception | None = None
        top = column(row(self.fit, self.compare), self.chosen, margin=10, spacing=10)
        side = scroll_area(column(self.form, None, margin=10))
        self.views = self.with_views(
            holding(column(top, side, spacing=0, grow=side)),
            {"forms": holding(row(self.use_form, None))},
        )

    def refresh(self) -> None:
        project, scenario = self.document.project, self.document.scenario
        possible = scenario is not None and bool(project.data.surveys or project.data.counts)
        with suppress(InputError):
            scenario = scenario and FIT.prepare(scenario)
        self.views.empty_text = "" if scenario is None else READY if possible else NO_SURVEYS
        self.views.can_start = possible
        for part in (self.fit, self.compare):
            part.setEnabled(possible)
        self._error = error = self.scheduler.error([FIT])
        self._fields = None
        if scenario and possible:
            assert self.document.scenario is not None
            self._fields = FitForm(scenario, options.suited_methods(self.document.scenario))
            try:
                options.read_options(scenario)
            except InputError as problem:
                error = problem
        fields = self._fields
        self.form.present(fields.groups if fields else [], fields.value if fields else str, error)
        names = {
            str(age): f"{len(project.fits) - age}. {fit['method'].capitalize()}"
            + (
                f", to {project.data.clock.name(until)}"
                if (until := fit["options"].get("until"))
                else ""
            )
            + (f", {fit['reliance']['level']}" if fit.get("reliance") else "")
            for age, fit in enumerate(reversed(project.fits))
        }
        self.saved.offer(names, str(min(self.scheduler.fit_age, len(names) - 1)))
        self.chosen.setVisible(bool(names))

    def _on_edited(self, path: str, value: Any, _: object) -> None:
        if self._fields:
            self.document.edit(self._fields.changes(path, value), "change the fit")

    def _on_saved_fit_chosen(self) -> None:
        self.scheduler.fit_age = int(self.saved.currentData())
        self.scheduler.updated.emit()

    def run(self) -> None:
        if self.fit.isEnabled():
            self.views.go_to("reliance")
            self.scheduler.run([FIT])

    def _compare(self) -> None:
        self.views.go_to("forms")
        self.scheduler.run([FORMS])

    def use_fit(self) -> None:
        if self.use.isEnabled() and (fit := self.scheduler.results()[FIT]):
            self.document.replace(edits.with_fit(self.document.project, fit), "use the fit")
            self.asked.emit("page:Forecast")

    def _fit_form(self) -> None:
        if found := self.scheduler.results()[FORMS]:
            rows = [index.row() for index in self.views.table.selectionModel().selectedRows()]
            form = found.forms[min(rows, default=0)]
            yearly = self._fields and self._fields.value("fit.year_effects")
            section = {
                "free": form.free,
                "until": self.document.get("fit.until"),
                "year_effects": yearly,
            }
            changes = {
                "model": form.model,
                "fit": {key: value for key, value in section.items() if value is not None},
            }
            self.document.edit(changes | {"uncertainty": None, "patch_draws": None}, "use the form")
            self.run()

    def _current(self, results: Results) -> Results:
        """The results to show.

        While a new fit runs or has failed, the last must not pass for it.
        """
        if self.scheduler.running(FIT) or self.scheduler.error([FIT]):
            return results.having(FIT, self.scheduler.partial_result(FIT))
        return results

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        return super().arrange(self._current(results))

    def present(self, results: Results) -> None:
        if self.scheduler.error([FIT]) is not self._error:
            self.refresh()
        results = self._current(results)
        fit, warnings = results[FIT], list[str]()
        if fit is not None and fit.data != results.data.digest:
            warnings.append("The patches or surveys have changed since this fit. Fit again.")
        # Otherwise they are among its reasons, which the first tab lists.
        if fit is not None and fit.reliance is None:
            warnings += fit.warnings
        self.cards.headline.present(reliance_answer(fit) if fit else None)
        self.cards.headline.setVisible(bool(fit and fit.reliance))
        self.cards.present(fit_answers(fit, results.data.clock) if fit else [], warnings)
        self.use.setEnabled(fit is not None and not self.scheduler.running(FIT))
        self.use_form.setEnabled(results[FORMS] is not None)
        super().present(results)

"""The model builder, and what the model says."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt

from metapop.errors import InputError
from metapop.models.comparison_models import AS_RATES
from metapop.models.fields import Choice, Group
from metapop.models.fields import Text as Formula
from metapop.models.layout import FAMILY, layout
from metapop.plan.futures import has_trend
from metapop.report.format import survey_words
from metapop.report.text.cards import forecast_answers, forecast_warnings
from metapop.report.text.page_one import headline_answer
from metapop.results.facts import headline_studies
from metapop.results.registry import ANALYSIS, SIMULATION, STATUS, AnyStudy, Results
from metapop.studies.horizons import GENERATION

from ..state import edits
from ..state.scheduler import Scheduler
from ..widgets.basic import Text, button, column, holding, row, scroll_area
from ..widgets.form import Form
from .page import Page, fit_warnings
from .panels.comparison_models import ComparisonList
from .panels.sweep_form import SweepForm

HEADLINE_STUDIES = (ANALYSIS, SIMULATION)
HELD_TREND = (
    "The surveys show a clear trend, and this forecast holds its cause where it now is. On the "
    "Plans page, “In which future?” shows it continuing."
)
START, MARKED = "start", "marked"


class ForecastPage(Page):
    title = "Forecast"
    folds_when_short = True

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__(scheduler)
        self.about, self.form, self.sweep = Text(look="muted"), Form(), SweepForm(self.document)
        self.form.edited.connect(self._on_edited)
        self.fitted = Text(" ")
        drop = button(
            "Drop it",
            lambda: self.document.edit({"uncertainty": None}, "drop the uncertainty"),
            "Treat the values as known exactly.",
        )
        self.uncertain = holding(row(self.fitted, drop, margin=6, grow=self.fitted), "card")
        hint = "Add a phase to the year."
        phase_buttons = row(
            button("+ Extinction", lambda: self._edit_phases("extinction"), hint),
            button("+ Colonisation", lambda: self._edit_phases("colonisation"), hint),
            button("− Last", lambda: self._edit_phases(""), "Remove the year's last phase."),
        )
        self.phases = holding(phase_buttons)
        self.side = scroll_area(
            column(self.about, self.uncertain, self.phases, self.form, None, margin=10)
        )
        self.side.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.generation = Form(columns=6)
        self.generation.edited.connect(partial(self.edit_setting, "change the generation length"))
        viewer = self.with_views(self.side, {"sweep": self.sweep, "horizons": self.generation})
        self.comparison_list = ComparisonList(self.document)
        self.cards.add(self.comparison_list)
        self.timings = self.command_button(
            "Compare timings",
            "timings",
            f"Draw EC, CE and continuous time on one plot, or take them off again. {AS_RATES}",
            "link",
        )
        viewer.bar.addWidget(self.timings)
        self._error: Exception | None = None

    def refresh(self) -> None:
        document, scenario = self.document, self.document.scenario
        groups = layout(document.project.settings, document.project.data)
        if document.get(FAMILY.path) == "spatial":
            groups[-1] = Group(groups[-1].title, (self._start_choice(), *groups[-1].fields))
        self._error = self._problem()
        self.form.present(groups, self._value, self._error)
        if (
            self._error
            and (editor := self.form.invalid_editor)
            and not self.form.isAncestorOf(self.focusWidget() or self)
        ):
            self.side.ensureWidgetVisible(editor)
        self.generation.present([Group("", (GENERATION,))], document.get)
        self.about.say(str(document.get("description", "")))
        self.phases.setVisible(document.get("model.timing") == "phases")
        if scenario is not None:
            try:
                spread = scenario.uncertainty
            except InputError:
                spread = None
            self.uncertain.setVisible(spread is not None)
            kept = spread is not None and spread.untouched(scenario.settings)
            self.fitted.setText(
                "Runs allow for the fit's uncertainty"
                + ("." if kept else ", around your changed values.")
            )
        if self.sweep.isVisibleTo(self):
            self.sweep.refresh()

    def _problem(self) -> InputError | None:
        error = self.scheduler.error(HEADLINE_STUDIES)
        return error if isinstance(error, InputError) else None

    def _start_choice(self) -> Choice:
        data = self.document.project.data
        surveys = data.surveys
        options = {
            str(year): survey_words(data.clock, year)
            for year in reversed(surveys.years if surveys else ())
        }
        options["all"] = "Every patch occupied"
        if isinstance(self.document.get("start.occupied"), list):
            options[MARKED] = "As marked on the map"
        hint = "The state at the start. Mark single patches on the Data page."
        return Choice(START, "Start from", hint, options, next(iter(options)), True)

    def _value(self, path: str) -> Any:
        if path != START:
            return self.document.get(path)
        given = self.document.get("start.survey", self.document.get("start.occupied"))
        return MARKED if isinstance(given, list) else None if given is None else str(given)

    def _on_edited(self, path: str, value: Any, gesture: object) -> None:
        field = self.form.editors[path].field
        text = f"change “{field.label}”"
        if path == START:
            self.document.edit(
                {START: {"occupied": value} if value == "all" else {"survey": int(value)}}, text
            )
        elif isinstance(field, Choice | Formula):
            # A formula decides which parameters there are, as a choice of form does.
            self.document.replace(edits.with_choice(self.document.project, path, value), text)
        else:
            self.document.edit({path: value}, text, gesture)

    def _edit_phases(self, kind: str) -> None:
        self.document.replace(edits.with_phase(self.document.project, kind), "change the phases")

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        hidden, needed = not self.sweep.isVisibleTo(self), super().arrange(results)
        if hidden and self.sweep.isVisibleTo(self):
            self.sweep.refresh()
        further = headline_studies(results) if results.checked else []
        return (*HEADLINE_STUDIES, *further, *needed)

    def comparison_studies(self) -> tuple[AnyStudy, ...]:
        return (*HEADLINE_STUDIES, *super().comparison_studies())

    def present(self, results: Results) -> None:
        scheduler = self.scheduler
        if self._problem() is not self._error:
            self.refresh()
        answers, warnings = (
            (forecast_answers(results), forecast_warnings(results)) if results.checked else ([], [])
        )
        if results.checked and results.scenario.uncertainty and not results[SIMULATION]:
            # Until there are runs, the only answers would leave the fit's uncertainty out.
            answers = []
        self.cards.headline.present(headline_answer(results) if answers else None)
        warnings = fit_warnings(results) + warnings
        if (
            answers
            and (past := results[STATUS])
            and past.whole.trend.is_clear
            and has_trend(results.scenario)
        ):
            warnings.append(HELD_TREND)
        if scheduler.stopped(SIMULATION) and (runs := results[SIMULATION]):
            warnings.insert(
                0,
                f"Stopped after {runs.runs:,} of {results.scenario.run.replicates:,} runs. Press "
                "Run to do them all.",
            )
        self.cards.present(answers, warnings, awaited=4)
        comparisons = scheduler.comparisons
        self.comparison_list.present(
            comparisons.models(HEADLINE_STUDIES), results, comparisons.results(HEADLINE_STUDIES)
        )
        self.timings.setVisible(
            bool(super().comparison_studies()) and not self.phases.isVisibleTo(self)
        )
        super().present(results)

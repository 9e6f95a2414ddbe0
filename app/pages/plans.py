"""What to do: plans, important patches, a budget, and sensitivity."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from metapop.errors import InputError
from metapop.models.fields import Choice, Group, Number
from metapop.models.scenario import SpatialScenario
from metapop.plan import next_survey, offset, sensitivity
from metapop.plan.actions import SPATIAL_ACTIONS
from metapop.plan.shapes import shape_from_file, shape_text
from metapop.report.text.plan_text import plan_answers
from metapop.report.views import budget, futures
from metapop.report.views.plan_maps import CANDIDATES
from metapop.results.registry import BUDGET, COMPARE, AnyStudy, Results
from metapop.studies.measures import measure_labels

from ..dialogs import native_dialogs
from ..state import plan_edits
from ..state.scheduler import Scheduler
from ..widgets.basic import Text, column, holding, scroll_area
from ..widgets.form import Form
from .page import Page, fit_warnings
from .panels.plan_editor import PlanEditor
from .panels.tool_row import ToolRow

NO_BUDGET = "Add an action at the left, with how many sites or how much money there is."
MAPS = ("plan", "candidates")
# What the editor at the side shows beside each tab, if not the plans.
SECTIONS = {budget.TAB: "budget", futures.FUTURES_TAB: "futures"}
SURVEY_FIELDS = (
    Number(f"{next_survey.SECTION}.visits", next_survey.VISITS),
    Choice(
        f"{next_survey.SECTION}.aim",
        "Aim",
        "What the survey should tell you most about.",
        next_survey.AIMS,
        "forecast",
        True,
    ),
)


class PlansPage(Page):
    title = "Plans"

    def __init__(self, scheduler: Scheduler, folder: Callable[[], Path]) -> None:
        """Build the page. `folder` gives the one in which to look for files."""
        super().__init__(scheduler)
        self.folder = folder
        self.editor, self.sensitivity_form = PlanEditor(self.document), Form(columns=2)
        self.survey_forms = {view: Form(columns=2) for view in ("survey-map", "field-list")}
        self.offset_form = Form(columns=2)
        self.offset_form.edited.connect(partial(self.edit_setting, "change the offset's test"))
        self.tools = ToolRow(self.document, ["pan", "lasso", "add"])
        side = scroll_area(column(self.editor, None, margin=10))
        # The action whose shape is being drawn.
        self._drawing, self.prompt = "", Text(look="caution")
        controls = {
            **dict.fromkeys(MAPS, holding(column(self.tools, self.prompt, spacing=3))),
            "offset": self.offset_form,
            "sensitivity": self.sensitivity_form,
            **self.survey_forms,
        }
        self.views = self.with_views(side, controls)
        self.tools.chosen.connect(self.views.canvas.box.use)
        self.views.canvas.box.placed.connect(self._on_placed)
        self.views.switched.connect(self._follow_map)
        self.editor.chosen.connect(self._on_plan_chosen)
        self.editor.shape_wanted.connect(self._on_shape_wanted)
        self.views.canvas.box.drawn.connect(self._on_shape_drawn)
        self.tools.chosen.connect(self._stop_drawing)
        self.document.closing.connect(partial(self.tools.choose, "pan"))
        self.sensitivity_form.edited.connect(partial(self.edit_setting, "change the sensitivity"))
        for form in self.survey_forms.values():
            form.edited.connect(partial(self.edit_setting, "change the next survey"))
        self._project = self.document.project
        self.document.changed.connect(self._watch_patches)

    def _watch_patches(self) -> None:
        """Whichever page is on screen, an edit that takes a plan's patches away says so."""
        before, self._project = self._project, self.document.project
        if not self.document.opening and (
            message := plan_edits.removed_patches_message(before, self._project)
        ):
            self.refused.emit(message)

    def refresh(self) -> None:
        self.editor.refresh()
        if scenario := self.document.scenario:
            known = sensitivity.single_answers(scenario)
            answers = measure_labels(scenario, known, self.document.get("sensitivity.answer"))
            hint, first = "What to watch as each parameter moves.", next(iter(answers))
            answer = Choice("sensitivity.answer", "Answer", hint, answers, first, True)
            self.sensitivity_form.present(
                [Group("", (answer, Number("sensitivity.change", sensitivity.CHANGE)))],
                self.document.get,
            )
        for form in self.survey_forms.values():
            form.present([Group("", SURVEY_FIELDS)], self.document.get)
        names: dict[str, str] = {}
        if isinstance(scenario, SpatialScenario):
            with suppress(InputError):
                names = {name: name for name in offset.plans_with_losses(scenario)}
        hint = "One plan holds both the loss and what is offered for it."
        plan = Choice("offset.plan", "Plan", hint, names, next(iter(names), ""), True)
        self.offset_form.present([Group("", (plan, offset.CHANCE))], self.document.get)
        self.views.empty_text = NO_BUDGET if scenario else ""

    def _on_placed(self, x: float, y: float) -> None:
        if self.views.view and self.views.view.name in MAPS:
            self.editor.add_change("add", (x, y))

    def _on_shape_wanted(self, action: str, way: str) -> None:
        self.views.go_to("candidates" if self.editor.current == CANDIDATES else "plan")
        if way == "file":
            for path in native_dialogs.layers_to_open(self, self.folder())[:1]:
                self._add_shape(action, partial(shape_from_file, path=path))
            return
        self._drawing, label = action, SPATIAL_ACTIONS[action].label
        self.prompt.say(f"{label}: click each corner on the map. Pan stops the drawing.")
        self.views.canvas.box.use(way)
        self.views.canvas.plot.setFocus()

    def _stop_drawing(self) -> None:
        self._drawing = ""
        self.prompt.say("")

    def _on_shape_drawn(self, shape: object) -> None:
        if action := self._drawing:
            self.tools.choose("pan")
            self._add_shape(action, partial(shape_text, shape=shape))

    def _add_shape(self, action: str, as_text: Callable[[SpatialScenario], str]) -> None:
        if isinstance(scenario := self.document.scenario, SpatialScenario):
            try:
                self.editor.take_shape(action, as_text(scenario))
            except InputError as error:
                self.refused.emit(error.problem)

    def _on_plan_chosen(self, plan: str) -> None:
        view = self.views.view
        if plan == CANDIDATES:
            if view is None or view.place != budget.TAB:
                self.views.go_to("candidates")
        elif self.editor.section == "plans" and self.views.options.get("plan") != plan:
            self.views.options["plan"] = plan
            self.views.switched.emit()

    def _follow_map(self) -> None:
        plan = self.views.options.get("plan")
        if plan == CANDIDATES:
            self.views.options["plan"] = ""
            self.views.go_to("candidates")
        elif plan and self.editor.section == "plans" and plan not in ("0", self.editor.current):
            self.editor.choose(plan)

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        needed = super().arrange(results)
        if view := self.views.view:
            self.editor.show_section(SECTIONS.get(view.place, "plans"))
        return (COMPARE, *needed) if self.document.get("plans") else needed

    def run(self) -> None:
        if self.editor.current == CANDIDATES and BUDGET not in self.scheduler.wanted:
            by_site = self.document.get("budget.candidates.1.each") is not None
            self.views.go_to("chosen" if by_site else "benefit")
            self.scheduler.run([BUDGET])
        else:
            self.scheduler.run()

    def present(self, results: Results) -> None:
        found, planned = results[COMPARE], self.document.get("plans")
        warnings = fit_warnings(results) + (found.warnings if found else [])
        if found and self.scheduler.stopped(COMPARE):
            warnings.insert(0, "Stopped before every plan was simulated. Press Run to do them all.")
        awaited = 1 + len(planned) if isinstance(planned, list) and planned else 0
        self.cards.present(plan_answers(found) if found else [], warnings, awaited=awaited)
        super().present(results)

"""Making plans, and the candidates for a budget, as lists of changes."""

import itertools
import re
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QMenu, QPushButton, QWidget

from metapop.models.fields import Choice, Field, Group, Number
from metapop.models.fields import Text as TextField
from metapop.models.scenario import SpatialScenario
from metapop.models.settings import Settings, changed, get
from metapop.plan import budget, plans
from metapop.plan.revalidate import tables
from metapop.report.views.plans import CANDIDATES

from ...state import plan_edits
from ...state.document import Document
from ...widgets.basic import ComboBox, Text, button, column, having, holding, row
from ...widgets.form import Form

NO_PLANS = "A plan is a set of changes, to compare with doing nothing. Press New plan to make one."
SET_ASIDE = "This plan was made for another kind of model. It is kept, but not compared."
ON_THE_MAP = "Select patches on the map and add a change, or add one that you draw."
SAME = "same"
SHAPE_SOURCES = {"line": "Draw a line", "polygon": "Draw an area", "file": "From a GIS file…"}


class PlanEditor(QWidget):
    # The plan's number, or CANDIDATES.
    chosen = Signal(str)
    # An action that needs a shape, and the tool to draw it with, or "file".
    shape_wanted = Signal(str, str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.current = document, "1"
        self.plans, self.hint = ComboBox("Plan"), Text(look="muted")
        self.about, self.change = Form(), Form()
        self.changes = having(QListWidget(), accessibleName="Changes", wordWrap=True)
        self.changes.setFixedHeight(7 * self.fontMetrics().lineSpacing())
        self.changes.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.add, self.menu = QPushButton("Add a change"), QMenu(self)
        self.add.setMenu(self.menu)
        self.new = button("New plan", self.new_plan, look="primary", picture="plus")
        self.delete = button("Delete plan", self._delete_plan)
        self.remove = button("Remove it", self._remove_change, "Remove the selected change.")
        self.take = button(
            "Use the selected patches", self._take_selection, "Those selected on the map."
        )
        self.body = holding(
            column(self.about, self.changes, row(self.add, self.remove), self.change, self.take)
        )
        self.setLayout(
            column(row(self.new, self.delete), self.plans, self.hint, self.body, spacing=8)
        )
        self.plans.activated.connect(lambda: self.choose(self.plans.currentData()))
        self.changes.currentRowChanged.connect(self._show_change)
        self.menu.triggered.connect(lambda action: self._on_action_chosen(*action.data()))
        for form in (self.about, self.change):
            form.edited.connect(self._on_edited)
        document.selected.connect(self._show_change)
        document.closing.connect(self._reset)
        self._settings: Settings = {}
        self._error: Exception | None = None

    @property
    def _is_budget(self) -> bool:
        return self.current == CANDIDATES

    @property
    def _list_path(self) -> str:
        return "budget.candidates" if self._is_budget else f"plans.{self.current}.changes"

    @property
    def _path(self) -> str:
        return f"{self._list_path}.{self.changes.currentRow() + 1}"

    def _reset(self) -> None:
        self.current = "1"

    def choose(self, plan: str) -> None:
        if plan != self.current:
            self.current = plan
            self.refresh()
        self.chosen.emit(self.current)

    def refresh(self) -> None:
        scenario = self.document.scenario
        self.setEnabled(scenario is not None)
        if scenario is None:
            return
        self._settings = plan_edits.expand_shorthands(scenario.settings)
        spatial = isinstance(scenario, SpatialScenario)
        names = {
            str(at): str(plan.get("name") or f"Plan {at}")
            for at, plan in enumerate(self._settings.get("plans", []), 1)
        }
        offered = names | ({CANDIDATES: "Candidates for the budget"} if spatial else {})
        self.current = self.current if self.current in offered else "1"
        self.plans.setPlaceholderText("No plans yet")
        self.plans.offer(offered, self.current)
        self.plans.setVisible(bool(offered))
        self.delete.setEnabled(self.current in names)
        self.body.setVisible(self.current in offered)
        changes = tables(get(self._settings, self._list_path))
        if self.current not in offered:
            self.hint.say(NO_PLANS)
        elif self.current in map(str, plans.set_aside(replace(scenario, settings=self._settings))):
            self.hint.say(SET_ASIDE)
        else:
            self.hint.say(ON_THE_MAP if spatial and not changes else "")
        self._error = (
            plan_edits.find_error(scenario, self._is_budget)
            if changes or not self._is_budget
            else None
        )
        self._fill_menu(plans.actions(scenario, self._is_budget))
        at = self.changes.currentRow()
        self.changes.blockSignals(True)
        self.changes.clear()
        self.changes.addItems(
            [
                plan_edits.describe_change(scenario, c, f"{self._list_path}.{n}", self._is_budget)
                for n, c in enumerate(changes, 1)
            ]
        )
        self.changes.setCurrentRow(min(max(at, 0), len(changes) - 1))
        self.changes.blockSignals(False)
        self._show_change()

    def _fill_menu(self, actions: dict[str, plans.Action]) -> None:
        for inner in self.menu.findChildren(QMenu):
            inner.deleteLater()
        self.menu.clear()
        for name, action in actions.items():
            if "shape" in action.keys:
                inner = self.menu.addMenu(action.label)
                for way, label in SHAPE_SOURCES.items():
                    inner.addAction(label).setData([name, way])
                if self._last_shape():
                    inner.addAction("With the shape that was added last").setData([name, SAME])
            else:
                self.menu.addAction(action.label).setData([name, ""])

    def _last_shape(self) -> str:
        """A road is both a footprint and a barrier, and need not be drawn twice."""
        changes = tables(get(self._settings, self._list_path))
        shapes = [str(change["shape"]) for change in changes if "shape" in change]
        return shapes[-1] if shapes and not self._error else ""

    def _on_action_chosen(self, action: str, way: str) -> None:
        if way == SAME and isinstance(scenario := self.document.scenario, SpatialScenario):
            self.append(plan_edits.drawn_change(scenario, action, self._last_shape()))
        elif way:
            if not self.body.isVisibleTo(self):
                self.new_plan()
            self.shape_wanted.emit(action, way)
        else:
            self.add_change(action)

    def _plan_fields(self) -> tuple[Field, ...]:
        if self._is_budget:
            hint = "What the choice should make greatest."
            aim = Choice("budget.objective", "Aim", hint, budget.OBJECTIVES, "occupancy", True)
            return Number("budget.amount", budget.AMOUNT), aim
        path = f"plans.{self.current}"
        name = TextField(f"{path}.name", "Name", "As it will stand in the report.", "")
        return name, Number(f"{path}.cost", replace(plans.COST, label="Overhead cost"))

    def _show_change(self) -> None:
        if (scenario := self.document.scenario) is None:
            return
        change = get(self._settings, self._path)
        fields = (
            plan_edits.change_fields(scenario, change, self._path, self._is_budget)
            if change
            else []
        )
        own = f"{getattr(self._error, 'field', '')}.".startswith(f"{self._path}.")
        self.about.present(
            [Group("", self._plan_fields())], self._value, None if own else self._error
        )
        self.change.present(
            [Group("The selected change", tuple(fields))] * bool(fields),
            self._value,
            self._error if own else None,
        )
        self.remove.setEnabled(change is not None)
        self.take.setVisible(any(field.path.endswith(".patches") for field in fields))
        self.take.setEnabled(bool(self.document.selection))

    def _value(self, path: str) -> Any:
        if path.endswith(".parameter") and self.document.scenario:
            return plan_edits.parameter_path(
                self.document.scenario, get(self._settings, self._path)
            )
        return get(self._settings, path)

    def _edit(self, changes: Settings, text: str, gesture: object = None) -> None:
        edited = changed(self._settings, changes)
        self.document.edit(
            {"plans": edited.get("plans") or None, "budget": edited.get("budget")}, text, gesture
        )

    def _on_edited(self, path: str, value: Any, gesture: object) -> None:
        changes, scenario = {path: value}, self.document.scenario
        if path.endswith(".patches"):
            known = self.document.project.data.landscape
            parts = [part.strip() for part in (value or "").split(";")]
            # Commas and spaces will do as well, wherever they are not part of an id.
            names = (
                name
                for part in parts
                for name in ([part] if known and part in known.rows else re.split(r"[,\s]+", part))
            )
            changes = {path: [name for name in names if name]}
        elif path.endswith(".parameter") and scenario is not None:
            keys = plan_edits.with_parameter(
                scenario, get(self._settings, f"{self._path}.action"), value
            )
            changes = {f"{self._path}.{key}": setting for key, setting in keys.items()}
        self._edit(changes, "change the plan", gesture)

    def new_plan(self) -> None:
        existing = self._settings.get("plans", [])
        taken = [plan.get("name") for plan in existing]
        name = next(
            name for at in itertools.count(len(existing) + 1) if (name := f"Plan {at}") not in taken
        )
        self._edit({"plans": [*existing, {"name": name, "changes": []}]}, "add a plan")
        self.choose(str(len(existing) + 1))

    def _delete_plan(self) -> None:
        self._edit({f"plans.{self.current}": None}, "delete the plan")
        self.choose("1")

    def add_change(self, action: str, at: tuple[float, float] | None = None) -> None:
        if (scenario := self.document.scenario) is not None:
            self.append(plan_edits.default_change(scenario, action, self.document.selected_ids, at))

    def append(self, change: Settings) -> None:
        if not self.body.isVisibleTo(self):
            self.new_plan()
        changes = [*tables(get(self._settings, self._list_path)), change]
        edit: Settings = {self._list_path: changes}
        if self._is_budget:
            edit["budget.amount"] = get(self._settings, "budget.amount", budget.AMOUNT.default)
        self._edit(edit, "add a change")
        self.changes.setCurrentRow(len(changes) - 1)
        self.document.select(())

    def _remove_change(self) -> None:
        self._edit({self._path: None}, "remove the change")

    def _take_selection(self) -> None:
        self._edit({f"{self._path}.patches": self.document.selected_ids}, "change the plan")

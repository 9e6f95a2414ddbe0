"""Making plans, futures and the candidates for a budget, each as a list of changes."""

import itertools
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QMenu, QPushButton, QWidget

from metapop.errors import InputError
from metapop.models.fields import Group
from metapop.models.scenario import AIM, SpatialScenario
from metapop.models.settings import Settings, changed, get
from metapop.plan import actions, offers, plans
from metapop.plan.revalidate import tables
from metapop.report.views.plan_maps import CANDIDATES

from ...state import plan_edits, plan_fields
from ...state.document import Document
from ...widgets.basic import ComboBox, Text, button, column, escape_mnemonics, having, holding, row
from ...widgets.form import Form

# By section: what one entry is called, and what to say while there is none.
ENTRIES = {
    "plans": ("plan", "A plan is a set of changes, to compare with doing nothing."),
    "futures": ("future", "A future is what may happen whatever you choose, such as warming."),
}
NO_CANDIDATES = (
    "Add a change. It is offered for each patch, or for those that you have selected. Then press "
    "Run. To weigh unlike actions, add several, each with its cost."
)
SET_ASIDE = "This plan was made for another kind of model. It is kept, but not compared."
ON_THE_MAP = "Select patches on the map and add a change, or add one that you draw."
SHAPE_SOURCES = {"line": "Draw a line", "polygon": "Draw an area", "file": "From a GIS file…"}


class PlanEditor(QWidget):
    # The plan's number, or CANDIDATES.
    chosen = Signal(str)
    # An action that needs a shape, and the tool to draw it with, or "file".
    shape_wanted = Signal(str, str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        # What is being edited: "plans", "futures" or "budget", and which of the plans or futures.
        self.document, self.section, self._places = document, "plans", dict[str, str]()
        # Whether the shape that is being drawn replaces that of the selected change.
        self._redrawing = False
        self.plans, self.hint = ComboBox("Plan"), Text(look="muted")
        self.aim, self.about, self.change = Form(), Form(), Form()
        self.changes = having(QListWidget(), accessibleName="Changes", wordWrap=True)
        self.changes.setFixedHeight(7 * self.fontMetrics().lineSpacing())
        self.changes.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.add, self.menu = QPushButton("Add a change"), QMenu(self)
        self.add.setMenu(self.menu)
        self.new = button("New plan", self.new_plan, look="primary", picture="plus")
        self.delete = button("Delete", self._delete_plan)
        self.duplicate = button("Duplicate", self._duplicate, "Make a copy to vary.")
        self.redraw = button("Draw its shape again", self._redraw)
        self.remove = button("Remove it", self._remove_change, "Remove the selected change.")
        self.take = button(
            "Use the selected patches", self._take_selection, "Those selected on the map."
        )
        self.body = holding(
            column(
                self.about,
                self.changes,
                row(self.add, self.remove),
                self.change,
                self.take,
                self.redraw,
            )
        )
        self.entries = holding(column(self.new, self.plans, row(self.duplicate, self.delete)))
        self.setLayout(column(self.aim, self.entries, self.hint, self.body, spacing=8))
        self.aim.edited.connect(lambda path, aim, _: document.edit({path: aim}, "change the aim"))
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
        return self.section == "budget"

    @property
    def current(self) -> str:
        """The number of the plan or the future, or CANDIDATES."""
        return CANDIDATES if self._is_budget else self._places.get(self.section, "1")

    @property
    def _own_path(self) -> str:
        return "budget" if self._is_budget else f"{self.section}.{self.current}"

    @property
    def _list_path(self) -> str:
        return f"{self._own_path}.{'candidates' if self._is_budget else 'changes'}"

    @property
    def _path(self) -> str:
        return f"{self._list_path}.{self.changes.currentRow() + 1}"

    def _reset(self) -> None:
        self.section, self._places = "plans", {}

    def show_section(self, section: str) -> None:
        if section != self.section:
            self.section = section
            self.refresh()

    def choose(self, plan: str) -> None:
        if plan != self.current:
            if plan == CANDIDATES or self._is_budget:
                self.section = "budget" if plan == CANDIDATES else "plans"
            self._places[self.section] = plan
            self.refresh()
        self.chosen.emit(self.current)

    def _offer_entries(self) -> bool:
        """List the plans or the futures, and say whether there is anything to edit."""
        self.entries.setVisible(not self._is_budget)
        if self._is_budget:
            return True
        word, entries = ENTRIES[self.section][0], tables(self._settings.get(self.section))
        names = {
            str(at): str(entry.get("name") or f"{word.capitalize()} {at}")
            for at, entry in enumerate(entries, 1)
        }
        self._places[self.section] = self.current if self.current in names else "1"
        self.new.setText(f"New {word}")
        self.plans.offer(names, self.current)
        self.plans.setVisible(bool(names))
        for needs_one in (self.delete, self.duplicate):
            needs_one.setEnabled(bool(names))
        return bool(names)

    def refresh(self) -> None:
        scenario = self.document.scenario
        self.aim.present([Group("", (AIM,))], self.document.get)
        for part in (self.entries, self.body):
            part.setEnabled(scenario is not None)
        if scenario is None:
            return
        self._settings = plan_edits.expand_shorthands(scenario.settings)
        self.body.setVisible(there := self._offer_entries())
        changes, place = (
            tables(get(self._settings, self._list_path)),
            self._places.get("plans", "1"),
        )
        aside = plans.set_aside(replace(scenario, settings=self._settings))
        if not there:
            self.hint.say(f"{ENTRIES[self.section][1]} Press {self.new.text()} to make one.")
        elif self.section == "plans" and int(place) in aside:
            self.hint.say(SET_ASIDE)
        elif changes or self.section == "futures" or not isinstance(scenario, SpatialScenario):
            self.hint.say("")
        else:
            self.hint.say(NO_CANDIDATES if self._is_budget else ON_THE_MAP)
        checked = bool(changes) if self._is_budget else there
        self._error = plan_edits.find_error(scenario, self.section, int(place)) if checked else None
        offered = actions.actions(scenario, self._is_budget)
        if self.section == "futures":
            offered = {name: offered[name] for name in ("drift", "set") if name in offered}
        self._fill_menu(offered)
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

    def _fill_menu(self, offered: dict[str, actions.Action]) -> None:
        for inner in self.menu.findChildren(QMenu):
            inner.deleteLater()
        self.menu.clear()
        for name, action in offered.items():
            if "shape" in action.keys:
                inner = self.menu.addMenu(action.label)
                for way, label in SHAPE_SOURCES.items():
                    inner.addAction(label).setData([name, way])
                # A road is both a footprint and a barrier, and need not be drawn twice.
                for shape, whose in plan_edits.drawn_shapes(self._settings).items():
                    label = escape_mnemonics(f"With the shape of {whose}")
                    inner.addAction(label).setData([name, shape])
            else:
                self.menu.addAction(action.label).setData([name, ""])

    def _on_action_chosen(self, action: str, way: str) -> None:
        """`way` is a source of shapes, or a shape itself, or nothing for an action without one."""
        self._redrawing = False
        if not way:
            self.add_change(action)
        elif way not in SHAPE_SOURCES:
            with suppress(InputError):
                self.take_shape(action, way)
        else:
            if not self.body.isVisibleTo(self):
                self.new_plan()
            self.shape_wanted.emit(action, way)

    def _redraw(self) -> None:
        change, self._redrawing = get(self._settings, self._path), True
        way = "line" if "LINE" in str(change.get("shape")).upper() else "polygon"
        self.shape_wanted.emit(change["action"], way)

    def take_shape(self, action: str, shape: str) -> None:
        """Add a change with this shape, or give it to the change whose shape is being redrawn."""
        if self._redrawing and get(self._settings, f"{self._path}.action") == action:
            self._edit({f"{self._path}.shape": shape}, "redraw the shape")
        elif isinstance(scenario := self.document.scenario, SpatialScenario):
            self.append(plan_edits.drawn_change(scenario, action, shape))
        self._redrawing = False

    def _show_change(self) -> None:
        if (scenario := self.document.scenario) is None:
            return
        change = get(self._settings, self._path)
        groups = (
            plan_fields.change_groups(scenario, change, self._path, self._is_budget)
            if change
            else []
        )
        own = f"{getattr(self._error, 'field', '')}.".startswith(f"{self._path}.")
        about = plan_fields.own_groups(scenario, self.section, self._own_path)
        self.about.present(about, self._value, None if own else self._error)
        self.change.present(groups, self._value, self._error if own else None)
        self.remove.setEnabled(change is not None)
        self.take.setVisible(self._patches_path in self.change.editors)
        self.take.setEnabled(bool(self.document.selection))
        self.redraw.setVisible(f"{self._path}.shape" in self.change.editors)

    @property
    def _patches_path(self) -> str:
        each = get(self._settings, f"{self._path}.each") is not None
        return f"{self._path}.{'each' if each else 'patches'}"

    def _value(self, path: str) -> Any:
        scenario, (parent, _, key) = self.document.scenario, path.rpartition(".")
        if key == "parameter" and scenario:
            return plan_edits.parameter_path(scenario, get(self._settings, self._path))
        if parent.endswith(plan_fields.BY_YEAR) and scenario:
            column = plan_fields.numeric_covariates(scenario)[int(key)]
            return plan_fields.years_text(self._yearly_values.get(column))
        if key == plan_fields.BY_PATCH:
            return self._patches_path.endswith(".each")
        return get(self._settings, path)

    @property
    def _yearly_values(self) -> Settings:
        given = get(self._settings, f"{self._own_path}.values")
        return given if isinstance(given, dict) else {}

    def _edit(self, changes: Settings, text: str, gesture: object = None) -> None:
        edited = changed(self._settings, changes)
        sections = {name: edited.get(name) or None for name in ("plans", "futures", "budget")}
        self.document.edit(sections, text, gesture)

    def _ids(self, typed: str) -> list[str]:
        known = self.document.project.data.landscape
        # Commas and spaces will do as well, wherever they are not part of an id.
        return [
            name
            for part in map(str.strip, typed.split(";"))
            for name in ([part] if known and part in known.rows else re.split(r"[,\s]+", part))
            if name
        ]

    def _on_edited(self, path: str, value: Any, gesture: object) -> None:
        scenario, (parent, _, key) = self.document.scenario, path.rpartition(".")
        if scenario is None:
            return
        keys: Settings = {key: value}
        if key in ("patches", "each"):
            keys = {key: value if (key, value) == ("each", "all") else self._ids(value or "")}
        elif key == plan_fields.BY_PATCH:
            ids = get(self._settings, self._patches_path)
            listed = [] if ids == "all" else ids
            keys = (
                {"each": ids or "all", "patches": None}
                if value
                else {"each": None, "patches": listed}
            )
        elif key == "parameter":
            keys = plan_edits.with_parameter(
                scenario, get(self._settings, f"{parent}.action"), value
            )
        elif key == "covariate":
            keys = plan_edits.with_covariate(scenario, value)
        elif key in ("group", "trend"):
            keys = {key: value or None}
        elif parent.endswith(plan_fields.BY_YEAR):
            column, parent = plan_fields.numeric_covariates(scenario)[int(key)], self._own_path
            values = self._yearly_values | {column: plan_fields.years_table(value or "")}
            keys = {"values": {name: own for name, own in values.items() if own} or None}
        self._edit(
            {f"{parent}.{key}": own for key, own in keys.items()}, "change the plan", gesture
        )

    def _add_entry(self, entry: Settings, names: Iterable[str]) -> None:
        """Add a plan or a future, under the first of these names that is free."""
        existing = self._settings.get(self.section, [])
        taken = [other.get("name") for other in existing]
        named = entry | {"name": next(name for name in names if name not in taken)}
        self._edit({self.section: [*existing, named]}, f"add a {ENTRIES[self.section][0]}")
        self.choose(str(len(existing) + 1))

    def new_plan(self) -> None:
        self.section = "plans" if self._is_budget else self.section
        word, count = (
            ENTRIES[self.section][0].capitalize(),
            len(self._settings.get(self.section, [])),
        )
        self._add_entry(
            {"name": "", "changes": []}, (f"{word} {n}" for n in itertools.count(count + 1))
        )

    def _duplicate(self) -> None:
        names = (f"{self.plans.currentText()} ({n})" for n in itertools.count(2))
        self._add_entry(get(self._settings, self._own_path), names)

    def _delete_plan(self) -> None:
        self._edit({self._own_path: None}, f"delete the {ENTRIES[self.section][0]}")
        self.choose("1")

    def add_change(self, action: str, at: tuple[float, float] | None = None) -> None:
        if (scenario := self.document.scenario) is None:
            return
        change = plan_edits.default_change(scenario, action, self.document.selected_ids, at)
        first = self._is_budget and not get(self._settings, self._list_path)
        if first and "patches" in change and len(change["patches"]) != 1:
            change["each"] = change.pop("patches") or "all"
        elif self.section == "futures" and change.get("parameter") == "area":
            change |= {"parameter": "extinction", "rate": 0.01}
        self.append(change)

    def append(self, change: Settings) -> None:
        if not self.body.isVisibleTo(self):
            self.new_plan()
        changes = [*tables(get(self._settings, self._list_path)), change]
        edit: Settings = {self._list_path: changes}
        if self._is_budget and not {"amount", "number"} & set(self._settings.get("budget", ())):
            limit = offers.NUMBER if "each" in change else offers.AMOUNT
            edit[f"budget.{limit.name}"] = limit.default
        self._edit(edit, "add a change")
        self.changes.setCurrentRow(len(changes) - 1)
        self.document.select(())

    def _remove_change(self) -> None:
        self._edit({self._path: None}, "remove the change")

    def _take_selection(self) -> None:
        self._edit({self._patches_path: self.document.selected_ids}, "change the plan")

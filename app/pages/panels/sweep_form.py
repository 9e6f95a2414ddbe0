"""The settings of a sweep, above its plot."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QWidget

from metapop.errors import InputError
from metapop.models.fields import Choice, Field, Group, Number, Switch
from metapop.models.scenario import AnyScenario, IdenticalScenario
from metapop.models.settings import paths_named
from metapop.studies import sweep
from metapop.studies.measures import measure_labels, measures

from ...state.document import Document
from ...widgets.basic import button, column, row
from ...widgets.form import Form

FIRST, SECOND = "sweep", "sweep.second"


class SweepForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.form = document, Form(columns=4)
        self.form.edited.connect(self._on_edited)
        self.enough = button(
            "How many patches keep the risk under 5%?",
            self._sweep_patch_count,
            "Sweep the number of patches, with a target.",
        )
        self.setLayout(column(self.form, row(self.enough, None), spacing=3))

    def refresh(self) -> None:
        if (scenario := self.document.scenario) is None:
            return
        answers = measure_labels(scenario, measures(scenario), self.document.get("sweep.answer"))
        hint = "What to compute at each value."
        fields: list[Field] = [
            Choice("sweep.answer", "Answer", hint, answers, next(iter(answers)), True),
            Number("sweep.target", sweep.TARGET, blank="none"),
            Switch(
                "sweep.log",
                "Logarithmic steps",
                "Space the values by ratio instead of by difference.",
            ),
        ]
        rows = self._axis(scenario, FIRST, "Vary"), self._axis(scenario, SECOND, "And"), fields
        error = None
        try:
            sweep.plan_sweep(scenario)
        except InputError as problem:
            error = problem
        self.form.present([Group("", tuple(each)) for each in rows], self._value, error)
        self.enough.setVisible(
            isinstance(scenario, IdenticalScenario) and scenario.model.suitable is not None
        )

    def _parameter_path(self, axis: str) -> str:
        """The parameter's full path, which a file may have shortened."""
        assert self.document.scenario is not None
        usual = sweep.usual_parameter(self.document.scenario) if axis == FIRST else ""
        name = self.document.get(f"{axis}.parameter", usual)
        return next(iter(paths_named(name, sweep.sweepable(self.document.scenario))), "")

    def _axis(self, scenario: AnyScenario, axis: str, label: str) -> list[Field]:
        known = sweep.sweepable(scenario)
        options = ({"": "nothing else"} if axis == SECOND else {}) | {
            path: f.full_label for path, f in known.items()
        }
        hint = "A parameter to vary. Two give a heat map."
        fields: list[Field] = [Choice(f"{axis}.parameter", label, hint, options, "")]
        if number := known.get(self._parameter_path(axis)):
            for end, usual in zip(("from", "to"), sweep.usual_range(scenario, number), strict=True):
                parameter = replace(
                    number.parameter, label=end.capitalize(), symbol="", unit="", slider=None
                )
                fields.append(Number(f"{axis}.{end}", parameter, blank=f"{usual:g}"))
            fields.append(Number(f"{axis}.points", sweep.POINTS))
        return fields

    def _value(self, path: str) -> Any:
        axis, _, key = path.rpartition(".")
        return self._parameter_path(axis) if key == "parameter" else self.document.get(path)

    def _on_edited(self, path: str, value: Any, gesture: object) -> None:
        changes, (axis, _, key) = {path: value}, path.rpartition(".")
        if key == "parameter":
            changes = (
                changes | {f"{axis}.from": None, f"{axis}.to": None} if value else {axis: None}
            )
        if (axis == SECOND and value) or value == "bifurcation":
            changes["sweep.target"] = None
        if value == "bifurcation":
            changes |= {SECOND: None, "sweep.points": self.document.get("sweep.points", 200)}
        self.document.edit(changes, "change the sweep", gesture)

    def _sweep_patch_count(self) -> None:
        size = "model.suitable" if self.document.get("model.suitable") else "model.patches"
        self.document.edit(
            {"sweep": {"parameter": size, "answer": "risk", "target": 0.05}}, "change the sweep"
        )

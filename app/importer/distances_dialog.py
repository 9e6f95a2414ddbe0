"""Choosing how the distances between patches are measured: straight, or by cheapest paths."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QProgressBar, QWidget

from metapop.data.distances.resistance import CUT_OFF, IMPASSABLE, SECTION, is_about_paths
from metapop.data.problems import Problem
from metapop.data.project.project_file import Project
from metapop.data.project.set_resistance import with_resistance, without_resistance
from metapop.data.rasters.raster import Raster
from metapop.data.sources import Sources
from metapop.errors import InputError
from metapop.models.fields import Choice, Field, Group, Number, Text
from metapop.models.parameters import Parameter
from metapop.models.settings import Settings, changed, get
from metapop.models.terrain import CENTRES, EDGES, LEAST_COST

from ..dialogs import native_dialogs
from ..state.jobs import Job, Jobs, as_work
from ..widgets import basic
from ..widgets.basic import button, column, row, scroll_area
from ..widgets.form import Form
from ..widgets.tab_order import Dialog
from .data_check import DataCheck
from .raster_fields import COARSEN, class_label, has_few_classes, paint_classes

BETWEEN = "patches.between"
FILE, CLASSES, OTHER = f"{SECTION}.file", f"{SECTION}.classes", f"{SECTION}.other"
CELLS = "cells"
METHODS = {
    CENTRES: "Straight, centre to centre",
    EDGES: "Straight, edge to edge",
    LEAST_COST: "Along the cheapest paths",
}
ABOUT = (
    "A resistance says how much harder a kind of land is to cross than the easiest. With 3, a "
    f"kilometre of it counts as three. Type “{IMPASSABLE}” for land that cannot be crossed.\n\n"
    "Resistances are your own judgement. Fit › Distances tests them against the surveys. After a "
    "change here the dispersal distance means something else, so fit again."
)
RESISTANCE = Parameter("resistance", "", "1 is ordinary distance.", 1, above_low=True)
CUT_OFF_DISTANCE = Parameter(
    "cut_off", "No link beyond", "Patches whose path is longer are not linked.", 1, unit="km",
    above_low=True,
)  # fmt: skip


def _current_settings(project: Project, file: str) -> Settings:
    landscape = project.data.landscape
    assert landscape is not None
    settings: Settings = {BETWEEN: landscape.between, FILE: file or None}
    if terrain := landscape.terrain:
        settings |= {
            OTHER if key == "other" else f"{CLASSES}.{key}": value
            for key, value in terrain.table.items()
        }
        settings[CUT_OFF] = terrain.cut_off / 1e3 if terrain.cut_off < math.inf else None
    return changed({}, settings)


class DistancesDialog(Dialog):
    def __init__(self, parent: QWidget, project: Project, file: str, folder: Path) -> None:
        """Open on `file`, which is the raster that the project most likely uses, or empty."""
        super().__init__(parent, "Distances between patches")
        self.project, self.folder, self.sources = project, folder, Sources()
        self.settings = _current_settings(project, file)
        # The raster once it has been read, if its cells could be classes.
        self.class_raster: Raster | None = None
        # The project with the distances as they are now chosen, once they have been measured.
        self.measured: Project | None = None
        self.error: InputError | None = None
        self.by_class = True
        self.jobs, self.form, self.check = Jobs(self), Form(), DataCheck()
        self.about, self.progress = basic.Text(ABOUT, "muted"), QProgressBar(textVisible=False)
        self.choose = button("Choose a raster…", self._choose, "Land cover, or resistances.")
        self.ok = button("Measure", self._measure_or_accept, look="primary")
        side = scroll_area(column(self.form, None, margin=4))
        side.setFixedWidth(370)
        body = row(side, scroll_area(column(self.about, self.check, None, spacing=12)), spacing=12)
        buttons = row(self.choose, self.progress, None, button("Cancel", self.reject), self.ok)
        self.setLayout(column(body, buttons, margin=12, grow=body))
        self.fit_screen(800, 600)
        self.form.edited.connect(self._on_edited)
        self.check.remedied.connect(self._change)
        self.jobs.advanced.connect(self._on_job_ended)
        self.jobs.ticked.connect(self._show_progress)
        self._change({BETWEEN: get(self.settings, BETWEEN)})

    @property
    def _by_paths(self) -> bool:
        return bool(get(self.settings, BETWEEN) == LEAST_COST)

    def _fields(self) -> list[Group]:
        hint = "Cheapest paths go round or through the land between the patches."
        groups = [Group("", (Choice(BETWEEN, "Measured", hint, METHODS, CENTRES),))]
        if not (self._by_paths and (file := get(self.settings, FILE))):
            return groups
        fields: list[Field] = []
        if raster := self.class_raster:
            kinds = {"classes": "Classes of land cover", "values": "The resistances themselves"}
            fields.append(
                Choice(CELLS, "Its cells are", "What the numbers mean.", kinds, "classes")
            )
            if self.by_class:
                fields.append(Number(OTHER, replace(RESISTANCE, label="Land not given below")))
                for each in raster.classes:
                    named = replace(RESISTANCE, label=class_label(raster, each))
                    fields.append(Number(f"{CLASSES}.{each.value}", named, blank="as above"))
        rare = (
            Number(CUT_OFF, CUT_OFF_DISTANCE, blank="work it out"),
            Number(f"{SECTION}.coarsen", COARSEN),
            Text(f"{SECTION}.crs", "Its coordinate system", "If the file names none.", ""),
        )
        title = f"Resistances, from {Path(file).name}"
        return [*groups, Group(title, tuple(fields)), Group("More choices", rare, extra=True)]

    def _value(self, path: str) -> Any:
        if path == CELLS:
            return "classes" if self.by_class else "values"
        return get(self.settings, path)

    def _present(self) -> None:
        problems = [Problem.of(self.error)] if self.error else []
        if self._by_paths and not get(self.settings, FILE):
            problems = [Problem(FILE, "Choose a raster of land cover, or of resistances.", True)]
        elif self.measured:
            notes = filter(is_about_paths, self.measured.data.notes)
            problems = [Problem("", note) for note in notes]
        own = self.error and self.error.field.startswith(f"{CLASSES}.")
        self.form.present(self._fields(), self._value, self.error if own else None)
        if self.class_raster:
            paint_classes(self.class_raster, self.form.editors, CLASSES)
        self.check.present(problems)
        self.check.setVisible(bool(problems))
        for part in (self.about, self.choose):
            part.setVisible(self._by_paths)
        self.ok.setText("Use these distances" if self.measured else "Measure")
        self.ok.setEnabled(not self.jobs.active and not any(p.blocking for p in problems))
        self._show_progress()

    def _show_progress(self) -> None:
        job = next(iter(self.jobs.active.values()), None)
        self.progress.setVisible(job is not None)
        if job:
            self.progress.setValue(int(100 * job.progress.done / max(job.progress.total, 1)))

    def _on_edited(self, path: str, value: Any, _: object) -> None:
        if path == CELLS:
            self.by_class = value == "classes"
        self._change({} if path == CELLS else {path: value})

    def _choose(self) -> None:
        for path in native_dialogs.rasters_to_open(self, self.folder)[:1]:
            self._change({FILE: str(path), f"{SECTION}.coarsen": None, f"{SECTION}.crs": None})

    def _change(self, changes: Settings) -> None:
        self.settings, self.measured, self.error = changed(self.settings, changes), None, None
        self.jobs.cancel("measure")
        if not self._by_paths:
            self.jobs.cancel("read")
            self._measure_or_accept()
        elif get(self.settings, FILE) and {BETWEEN, FILE, f"{SECTION}.coarsen"} & set(changes):
            self.class_raster = None
            read = partial(_read_class_raster, self.sources, get(self.settings, SECTION))
            self.jobs.start("read", lambda: as_work(read, "Reading"))
        self._present()

    def _patches(self) -> Settings:
        """The section as the reader takes it, with only the classes that this raster has."""
        patches: Settings = self.settings["patches"]
        given = dict(patches["resistance"])
        classes = given.pop("classes", {})
        if self.class_raster and self.by_class:
            known = [str(each.value) for each in self.class_raster.classes]
            given["classes"] = {key: value for key, value in classes.items() if key in known}
        else:
            given.pop("other", None)
        return patches | {"resistance": given}

    def _measure_or_accept(self) -> None:
        if self.measured:
            self.accept()
        elif self._by_paths:
            work = partial(with_resistance, self.project, self._patches(), self.sources)
            self.jobs.start("measure", work)
        else:
            straight = partial(without_resistance, self.project, get(self.settings, BETWEEN))
            self.jobs.start("measure", lambda: as_work(straight, "Measuring"))
        self._present()

    def _on_job_ended(self, lane: str, job: Job) -> None:
        if isinstance(job.error, InputError):
            self.error = job.error.with_traceback(None)
        elif job.error is not None:
            self.error = InputError("", f"This could not be done: {job.error!r}")
        elif lane == "read":
            self.class_raster = job.result
        elif job.complete:
            self.measured = job.result
        self._present()

    def done(self, result: int) -> None:
        super().done(result)
        self.jobs.shut_down()


def _read_class_raster(sources: Sources, given: Settings) -> Raster | None:
    raster = sources.raster(given, SECTION, True)
    return raster if has_few_classes(raster) else None

"""The patches as a table that sorts, edits, and shares its selection with the maps."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, Qt, Signal

from metapop.errors import InputError
from metapop.models.landscape import UNIT_LABELS
from metapop.models.scenario import current_occupancy

from ...state import edits
from ...state.document import Document
from ...widgets.number_parsing import parse_number
from ...widgets.result_table import DISPLAY, ROOT, Index, TableView

CHECKABLE = ("occupied", "permanent")


class PatchModel(QAbstractTableModel):
    refused = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document, self.order = document, np.zeros(0, dtype=int)
        # By key: each column's heading and values.
        self.columns: dict[str, tuple[str, Any]] = {}
        # By key: the names of a category's kinds.
        self.kinds: dict[str, tuple[str, ...]] = {}
        self._sorting = (-1, Qt.SortOrder.AscendingOrder)
        self._source: tuple[object, ...] = ()

    def reload(self) -> None:
        project = self.document.project
        if (source := (project.data, project.settings.get("start"))) == self._source:
            return
        self._source, columns = source, {}
        if (landscape := project.data.landscape) is not None:
            columns = {
                "id": ("Patch", landscape.ids),
                "area": (f"Area, {UNIT_LABELS[landscape.area_unit]}", landscape.area),
                "occupied": ("Occupied", current_occupancy(project.settings, project.data)),
                "x": (f"x, {landscape.length_unit}", landscape.x),
                "y": (f"y, {landscape.length_unit}", landscape.y),
                "permanent": ("Never extinct", landscape.permanent),
            } | {f"column:{name}": (name, values) for name, values in landscape.columns.items()}
            if not landscape.mapped:
                del columns["x"], columns["y"]
            if landscape.sizeless:
                columns["area"] = ("Area, taken as equal", landscape.area)
            for name in landscape.yearly:
                summary = "commonest" if name in landscape.levels else "mean"
                columns[f"yearly:{name}"] = (f"{name}, {summary}", landscape.usual(name))
            self.kinds = {
                f"{'yearly' if name in landscape.yearly else 'column'}:{name}": kinds
                for name, kinds in landscape.levels.items()
            }
        if list(columns) == list(self.columns) and columns and columns["id"] == self.columns["id"]:
            # Rows stay where they are, so that the one being edited does not jump away.
            self.columns = columns
            self.dataChanged.emit(
                self.index(0, 0), self.index(len(self.order) - 1, len(columns) - 1)
            )
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(columns) - 1)
        else:
            self._arrange(columns)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = (column, order)
        self._arrange(self.columns)

    def _arrange(self, columns: dict[str, tuple[str, Any]]) -> None:
        self.beginResetModel()
        self.columns, (column, order) = columns, self._sorting
        self.order = np.arange(len(columns["id"][1]) if columns else 0)
        if 0 <= column < len(columns):
            keys = list(columns.values())[column][1]
            if column == 0:
                # Padded, so that patch 9 comes before patch 10.
                keys = [name.zfill(20) if name.isdecimal() else name for name in keys]
            step = 1 if order == Qt.SortOrder.AscendingOrder else -1
            self.order = np.argsort(keys, kind="stable")[::step]
        self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.order)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        across = orientation == Qt.Orientation.Horizontal and section < len(self.columns)
        return list(self.columns.values())[section][0] if role == DISPLAY and across else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        key, flags = list(self.columns)[index.column()], super().flags(index)
        if key == "id" or key.startswith("yearly:"):
            return flags
        return flags | (
            Qt.ItemFlag.ItemIsUserCheckable if key in CHECKABLE else Qt.ItemFlag.ItemIsEditable
        )

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        key = list(self.columns)[index.column()]
        value = self.columns[key][1][self.order[index.row()]]
        if key in CHECKABLE:
            state = Qt.CheckState(2 if value == 1 else int(value > 0))
            return state if role == Qt.ItemDataRole.CheckStateRole else None
        if role not in (DISPLAY, Qt.ItemDataRole.EditRole):
            return None
        if key == "id":
            return value
        if np.isnan(value):
            return ""
        if key in self.kinds:
            return self.kinds[key][int(value)]
        return f"{value:.8g}" if key in "xy" or abs(value) >= 1e6 else f"{value:.6g}"

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        key = list(self.columns)[index.column()]
        row = self.order[index.row()]
        project = self.document.project
        ids = [self.columns["id"][1][row]]
        try:
            if key == "occupied":
                edited = edits.with_occupancy_toggled(project, ids)
            elif key == "permanent":
                edited = edits.with_values(project, ids, key, not self.columns[key][1][row])
            elif value == self.data(index) or key.startswith("yearly:"):
                return False
            elif key in self.kinds:
                edited = edits.with_level(project, ids, key.removeprefix("column:"), value)
            elif (number := parse_number(value)) is None:
                raise InputError("", f'"{value}" is not a number, so the patch is unchanged.')
            else:
                edited = edits.with_values(project, ids, key, number)
        except InputError as error:
            self.refused.emit(error.problem)
            return False
        self.document.replace(edited, "edit a patch")
        return True


class PatchTable(TableView):
    def __init__(self, document: Document) -> None:
        super().__init__("Patches")
        self.document, self.patches, self._syncing = document, PatchModel(document), False
        self.setModel(self.patches)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.selectionModel().selectionChanged.connect(self._on_picked)
        self.patches.modelReset.connect(self._on_model_reset)
        document.selected.connect(self._show_selection)

    def _on_model_reset(self) -> None:
        self.resizeColumnsToContents()
        self._show_selection()

    def _on_picked(self) -> None:
        if self._syncing or not self.patches.columns:
            return
        ids, order = self.patches.columns["id"][1], self.patches.order
        spans = self.selectionModel().selection()
        self._syncing = True
        self.document.select(
            ids[row]
            for span in map(spans.at, range(spans.count()))
            for row in order[span.top() : span.bottom() + 1]
        )
        self._syncing = False

    def _show_selection(self) -> None:
        if self._syncing or not self.patches.columns:
            return
        ids, model, selection = self.patches.columns["id"][1], self.patches, self.document.selection
        chosen = (
            np.array([name in selection for name in ids])[model.order] if selection else np.zeros(0)
        )
        spans, edges = QItemSelection(), np.flatnonzero(np.diff(np.r_[0, chosen, 0])).reshape(-1, 2)
        # Qt takes seconds over thousands of separate spans. The map still shows them all.
        for first, stop in edges[:500].tolist():
            spans.select(model.index(first, 0), model.index(stop - 1, model.columnCount() - 1))
        self._syncing = True
        self.selectionModel().select(spans, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._syncing = False
        if len(edges):
            self.scrollTo(model.index(int(edges[0, 0]), 0))

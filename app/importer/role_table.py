"""The user's own table, with a role above each column that a click changes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QPoint, Qt, Signal
from PySide6.QtGui import QFont, QKeyEvent
from PySide6.QtWidgets import QAbstractItemView, QMenu

from metapop.data.columns.roles import COVARIATE, NOT_USED, OF_PATCHES, ROLES, SEVERAL
from metapop.data.importing.column_roles import LOW, MEDIUM, STATED, ColumnRole
from metapop.data.surveys.base.column_sets import column_sets
from metapop.data.tables.table import Table
from metapop.report.figures.colours import BLUE, GREEN, ORANGE

from ..style import theme
from ..widgets.basic import escape_mnemonics, tooltip_html
from ..widgets.result_table import DISPLAY, ROOT, Index, TableView

MAX_ROWS, MAX_COLUMN_WIDTH, MAX_TEXT_LENGTH = 1000, 190, 24
CONFIDENCE_TEXT = {
    STATED: "You chose this.",
    MEDIUM: "This is a guess.",
    LOW: "This is in doubt. See the data check.",
}
Role = Qt.ItemDataRole


def _tint(role: str) -> str:
    if role in (COVARIATE, NOT_USED):
        return GREEN if role == COVARIATE else ""
    return BLUE if role in OF_PATCHES else ORANGE


def _elide(text: str) -> str:
    return text if len(text) <= MAX_TEXT_LENGTH else f"{text[: MAX_TEXT_LENGTH - 1]}…"


class RoleModel(QAbstractTableModel):
    """A preview of a table, whose first row is the table's own headings."""

    def __init__(self) -> None:
        super().__init__()
        self.table: Table | None = None
        self.roles: Sequence[ColumnRole] = ()
        # Why a row is left out, by its number.
        self.left_out: Mapping[int, str] = {}
        self.editable = False

    def rowCount(self, parent: Index = ROOT) -> int:
        return min(len(self.table), MAX_ROWS) + 1 if self.table else 0

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.roles)

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        assert self.table is not None
        column, row, colours = self.roles[index.column()], index.row() - 1, theme.current()
        why = self.left_out.get(self.table.rows[row], "") if row >= 0 else ""
        if role == DISPLAY:
            return column.heading if row < 0 else self.table.cells[column.heading][row]
        if role == Role.BackgroundRole and (tint := _tint(column.role)) and not why:
            return colours.colour(tint, 0.3 if row < 0 else 0.08)
        if role == Role.ForegroundRole and (why or column.role == NOT_USED):
            return colours.colour(colours.muted)
        if role == Role.FontRole and (row < 0 or why):
            font = QFont()
            font.setBold(row < 0)
            font.setStrikeOut(bool(why))
            return font
        return tooltip_html(f"Not used: {why}.") if role == Role.ToolTipRole and why else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if orientation == Qt.Orientation.Vertical:
            table = self.table
            number = table and (table.rows[section - 1] if section else table.header_row)
            return str(number or "") if role == DISPLAY else None
        column = self.roles[section]
        name = ROLES[column.role] + "?" * (column.confidence == LOW)
        if role == DISPLAY:
            return f"{name}{' ▾' * self.editable}\n{_elide(column.detail)}"
        if role in (Role.ToolTipRole, Role.AccessibleTextRole):
            detail = f": {column.detail}" * bool(column.detail)
            confidence = CONFIDENCE_TEXT.get(column.confidence, "Its heading and its cells agree.")
            text = f"{column.heading}. {ROLES[column.role]}{detail}. {confidence}"
            return tooltip_html(text) if role == Role.ToolTipRole else text
        return None


class RoleTable(TableView):
    # Some headings, and the role that the user has given them.
    assigned = Signal(list, str)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.rows, self.offered = RoleModel(), list[str]()
        self.rows.setParent(self)
        self.setModel(self.rows)
        self.setAlternatingRowColors(False)
        self.setShowGrid(True)
        self.setWordWrap(False)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectItems)
        self.setAccessibleDescription("Press Space to change the role of the present column.")
        self.verticalHeader().show()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.horizontalHeader().setStretchLastSection(False)
        self.horizontalHeader().sectionClicked.connect(self.ask)
        self.menu: QMenu | None = None

    def draw(
        self,
        table: Table,
        roles: Sequence[ColumnRole],
        left_out: Mapping[int, str],
        offered: Sequence[str],
    ) -> None:
        """Show a table with its roles. `offered` are those that its columns can be given."""
        scrolled, current = self.horizontalScrollBar().value(), self.currentIndex().column()
        model, self.offered = self.rows, list(offered)
        model.beginResetModel()
        model.table, model.roles, model.left_out = table, roles, left_out
        model.editable = bool(offered)
        model.endResetModel()
        header = self.horizontalHeader()
        for at in range(min(len(roles), 300)):
            width = max(self.sizeHintForColumn(at) + 8, header.sectionSizeHint(at))
            self.setColumnWidth(at, min(width, MAX_COLUMN_WIDTH))
        if 0 <= current < len(roles):
            self.setCurrentIndex(model.index(0, current))
        self.updateGeometries()
        self.horizontalScrollBar().setValue(scrolled)

    def ask(self, place: int) -> None:
        if not self.offered:
            return
        column = self.rows.roles[place]
        if self.menu:
            self.menu.deleteLater()
        self.menu = menu = QMenu(self)
        for role in self.offered:
            action = menu.addAction(
                ROLES[role], partial(self.assigned.emit, [column.heading], role)
            )
            action.setCheckable(True)
            action.setChecked(role == column.role)
        for found in column_sets(role.heading for role in self.rows.roles):
            if column.heading in found.headings and found.headings[1:]:
                menu.addSeparator()
                span = f"{_elide(found.headings[0])} to {_elide(found.headings[-1])}"
                every = menu.addMenu(escape_mnemonics(f"All of {span}"))
                for role in (role for role in SEVERAL if role in self.offered):
                    every.addAction(ROLES[role], partial(self.assigned.emit, found.headings, role))
        header = self.horizontalHeader()
        corner = QPoint(max(header.sectionViewportPosition(place), 0), header.height())
        menu.popup(header.mapToGlobal(corner))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Menu) and self.rows.roles:
            self.ask(max(self.currentIndex().column(), 0))
        else:
            super().keyPressEvent(event)

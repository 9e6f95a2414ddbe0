"""A table of results."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QApplication, QTableView

from metapop.data.text.cells import defused
from metapop.report.figures.figure import Listing
from metapop.report.format import cell

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
DISPLAY = Qt.ItemDataRole.DisplayRole
MAX_WRAPPED_ROWS = 60


class ListingModel(QAbstractTableModel):
    listing = Listing("", (), ())

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.listing.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.listing.header)

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        return cell(self.listing.rows[index.row()][index.column()]) if role == DISPLAY else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        return self.listing.header[section] if role == DISPLAY and across else None


class TableView(QTableView):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(20)
        header.setStretchLastSection(True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        model = self.model()
        rows = sorted(index.row() for index in self.selectionModel().selectedRows())
        cells = [
            [str(model.index(at, c).data() or "") for c in range(model.columnCount())]
            for at in rows
        ]
        QApplication.clipboard().setText(
            "\n".join("\t".join(defused(" ".join(c.split())) for c in line) for line in cells)
        )


class ListingTable(TableView):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.rows = ListingModel(self)
        self.setModel(self.rows)

    def draw(self, listing: Listing) -> None:
        self.rows.beginResetModel()
        self.rows.listing = listing
        self.rows.endResetModel()
        self._arrange()

    def _arrange(self) -> None:
        """Columns as wide as their text, with the widest wrapped if they do not all fit."""
        header, columns = self.horizontalHeader(), range(self.rows.columnCount())
        widths = [
            max(self.sizeHintForColumn(at), header.sectionSizeHint(at)) + 18 for at in columns
        ]
        short = self.rows.rowCount() <= MAX_WRAPPED_ROWS
        if short and (excess := sum(widths) - self.viewport().width()) > 0:
            widest = widths.index(max(widths))
            widths[widest] = max(widths[widest] - excess, min(widths[widest], 240))
        for at, width in enumerate(widths):
            self.setColumnWidth(at, width)
        if short:
            for at in range(self.rows.rowCount()):
                self.setRowHeight(
                    at, max(self.sizeHintForRow(at) + 6, self.verticalHeader().defaultSectionSize())
                )

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._arrange()

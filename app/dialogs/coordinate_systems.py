"""Picking a coordinate system by its name."""

from textwrap import shorten

from PySide6.QtWidgets import QLineEdit, QListWidget, QWidget

from metapop.data.gis.coordinate_systems import System, find_systems
from metapop.errors import counted

from ..widgets.basic import Text, button, column, having, row
from ..widgets.tab_order import Dialog

MAX_SHOWN = 200
HINT = "Type words from its name, its country or its code."


class CoordinateSystemDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Coordinate system")
        self.found: list[System] = []
        self.search = having(
            QLineEdit(),
            accessibleName="Search",
            placeholderText="Such as British National Grid, UTM 33N or Finland",
            clearButtonEnabled=True,
        )
        self.names = having(QListWidget(), accessibleName="Coordinate systems", spacing=2)
        self.area = Text()
        self.count = Text(HINT, "muted")
        self.use = button("Use", self.accept, look="primary")
        self.use.setEnabled(False)
        self.search.textChanged.connect(self._find)
        self.search.returnPressed.connect(self.use.click)
        self.names.currentRowChanged.connect(self._describe)
        self.names.itemActivated.connect(self.accept)
        buttons = row(self.count, button("Cancel", self.reject), self.use, grow=self.count)
        self.setLayout(
            column(self.search, self.names, self.area, buttons, margin=12, grow=self.names)
        )
        self.fit_screen(620, 480)

    @property
    def code(self) -> str:
        """Such as "EPSG:27700". Empty while none is chosen."""
        place = self.names.currentRow()
        return self.found[place].code if place >= 0 else ""

    def _find(self, words: str) -> None:
        self.names.clear()
        matches = find_systems(words)
        self.found = matches[:MAX_SHOWN]
        self.names.addItems([f"{system.name}  ({system.code})" for system in self.found])
        self.names.setCurrentRow(0)
        if len(matches) > MAX_SHOWN:
            self.count.say(f"The first {MAX_SHOWN} of {len(matches):,}. Add a word.")
        elif matches:
            self.count.say(counted(len(matches), "match", "matches"))
        else:
            self.count.say("None has all of these words." if words.strip() else HINT)

    def _describe(self, place: int) -> None:
        self.use.setEnabled(place >= 0)
        area = self.found[place].area_of_use if place >= 0 else ""
        self.area.say(area and f"For use in: {shorten(area, 300, placeholder=' …')}")

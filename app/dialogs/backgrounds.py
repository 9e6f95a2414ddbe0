"""The layers under the maps. Each change is made at once, and can be undone."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QFormLayout, QLineEdit, QListWidget, QListWidgetItem, QWidget

from metapop.data.backgrounds.settings import SECTION, is_picture, is_there, listed_backgrounds
from metapop.data.backgrounds.vectors import VectorLayer
from metapop.report.figures.backgrounds import Layer, background_layers

from ..state.document import Document
from ..widgets.basic import (
    ComboBox,
    Slider,
    Text,
    button,
    column,
    escape_mnemonics,
    having,
    holding,
    row,
    tooltip_html,
)
from ..widgets.tab_order import Dialog
from . import native_dialogs
from .coordinate_systems import CoordinateSystemDialog

HINT = (
    "Add an aerial photo, a scanned map or land cover (GeoTIFF, MBTiles), or roads, rivers or "
    "boundaries (GeoPackage, shapefile, GeoJSON, KML). They lie under every map, the first on top. "
    "The project keeps only each file's place, so send the files along with it."
)


class BackgroundsDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Backgrounds")
        self.document = document
        # From the lowest up, as the settings have them. The list shows them the other way round.
        self.layers: list[Layer] = []
        self.systems: CoordinateSystemDialog | None = None
        self._drags = 0
        self.names = having(QListWidget(), accessibleName="Backgrounds", spacing=2)
        self.add = button("Add…", self._ask_to_add, look="primary")
        self.remove = button("Remove", self._remove, "The file itself is left alone.")
        self.up = button("Move up", lambda: self._move(1))
        self.down = button("Move down", lambda: self._move(-1))
        self.name = having(QLineEdit(), accessibleName="Name in the legend")
        self.opacity, self.percent = Slider("Opacity"), Text(" ", wrap=False)
        self.opacity.setRange(0, 100)
        self.percent.setMinimumWidth(self.fontMetrics().horizontalAdvance("100% "))
        self.colour, self.part = button("Choose…", self._ask_colour), ComboBox("Layer")
        self.system = button(
            "Choose…", self._ask_system, "If the file states none, or a wrong one."
        )
        self.own_system = button("Use the file's own", lambda: self._set("system", crs=None))
        self.file, self.again = Text(" ", wrap=False), button("Find again…", self._find_again)
        self.file.setMinimumWidth(60)
        self.problem, self.note = Text(look="error"), Text(look="muted")
        self.form = QFormLayout()
        self.form.setContentsMargins(0, 0, 0, 0)
        self.form.addRow("File", row(self.file, self.again, grow=self.file))
        self.form.addRow("Name in the legend", self.name)
        self.form.addRow("Opacity", row(self.opacity, self.percent, grow=self.opacity))
        self.form.addRow("Colour", self.colour)
        self.form.addRow("Layer", self.part)
        self.form.addRow("Coordinate system", row(self.system, self.own_system, grow=self.system))
        self.details = holding(self.form)
        listing = row(self.names, column(self.add, self.remove, self.up, self.down, None))
        closing = row(None, button("Close", self.accept))
        parts = Text(HINT, "muted"), listing, self.problem, self.details, self.note, closing
        self.setLayout(column(*parts, margin=12, spacing=8, grow=listing))
        self.fit_screen(520, 500)

        self.names.currentRowChanged.connect(self._describe)
        self.names.itemChanged.connect(self._on_ticked)
        self.name.editingFinished.connect(self._on_renamed)
        self.opacity.sliderPressed.connect(self._next_drag)
        self.opacity.valueChanged.connect(self._on_opacity_changed)
        self.part.activated.connect(self._on_layer_chosen)
        document.changed.connect(self._refresh)
        self._refresh()
        self._choose(
            next((at for at, layer in enumerate(self.layers) if layer.problem), self.place)
        )

    @property
    def place(self) -> int:
        """The chosen layer's place among the settings', or −1 while there are none."""
        return len(self.layers) - 1 - max(self.names.currentRow(), 0)

    def _choose(self, place: int) -> None:
        self.names.setCurrentRow(len(self.layers) - 1 - place)

    def _entries(self) -> list[Any]:
        return list(listed_backgrounds(self.document.project.settings))

    def _refresh(self) -> None:
        self.layers = background_layers(self.document.project)
        self.names.blockSignals(True)
        # The items are kept, since one of them may be what has just been ticked.
        while self.names.count() > len(self.layers):
            self.names.takeItem(self.names.count() - 1)
        while self.names.count() < len(self.layers):
            self.names.addItem(QListWidgetItem())
        for at, layer in enumerate(reversed(self.layers)):
            item, states = self.names.item(at), Qt.CheckState
            fault = "file not found" if layer.missing else "cannot be shown"
            item.setText(f"{layer.name}  ({fault})" if layer.problem else layer.name)
            shown = layer.background is None or layer.background.shown
            item.setCheckState(states.Checked if shown else states.Unchecked)
        self.names.setCurrentRow(max(self.names.currentRow(), 0))
        self.names.blockSignals(False)
        self._describe()

    def _describe(self) -> None:
        layer = self.layers[self.place] if self.layers else Layer("")
        background, content = layer.background, layer.content
        self.remove.setEnabled(bool(self.layers))
        self.up.setEnabled(self.place < len(self.layers) - 1)
        self.down.setEnabled(self.place > 0)
        self.problem.say(layer.problem)
        self.note.say(content.assumption if content else "")
        self.details.setVisible(background is not None)
        if background is None:
            return
        self.file.setText(background.path.name)
        self.file.setToolTip(tooltip_html(str(background.path)))
        self.name.setText(background.name)
        self.opacity.blockSignals(True)
        self.opacity.setValue(round(100 * background.opacity))
        self.opacity.blockSignals(False)
        self.percent.setText(f"{self.opacity.value()}%")
        swatch = QPixmap(16, 16)
        swatch.fill(QColor(background.colour))
        self.colour.setIcon(swatch)
        self.form.setRowVisible(self.colour, not background.is_picture)
        parts = content.layers if isinstance(content, VectorLayer) else ()
        self.part.offer({"": "All"} | {name: name for name in parts}, background.layer)
        self.form.setRowVisible(self.part, len(parts) > 1 or bool(background.layer))
        self.system.setText(escape_mnemonics(background.crs[:30]) or "Choose…")
        self.own_system.setVisible(bool(background.crs))

    def _replace(self, entries: list[Any], text: str, gesture: object = None) -> None:
        self.document.edit({SECTION: entries or None}, text, gesture)

    def _set(self, what: str, gesture: object = None, **values: Any) -> None:
        """Change settings of the chosen layer. None takes one away."""
        entries = self._entries()
        if entries and isinstance(entry := entries[self.place], dict):
            entries[self.place] = {k: v for k, v in (entry | values).items() if v is not None}
            self._replace(entries, f"change a background's {what}", gesture)

    def _folder(self) -> Path:
        return self.document.path.parent if self.document.path else Path.home()

    def _ask_to_add(self) -> None:
        self.add_files(native_dialogs.backgrounds_to_open(self, "Add backgrounds", self._folder()))

    def add_files(self, paths: Sequence[Path]) -> None:
        """A picture goes under any lines that are there, which it would otherwise cover."""
        entries = self._entries()
        pictures = [bool(each.background and each.background.is_picture) for each in self.layers]
        place = self.place
        for path in paths:
            picture, place = is_picture(path), len(entries)
            while picture and place and not pictures[place - 1]:
                place -= 1
            entries.insert(place, {"file": str(path.absolute())})
            pictures.insert(place, picture)
        self._replace(entries, "add a background")
        self._choose(place)

    def _remove(self) -> None:
        entries = self._entries()
        del entries[self.place]
        self._replace(entries, "remove a background")

    def _move(self, step: int) -> None:
        entries, place = self._entries(), self.place + step
        entries.insert(place, entries.pop(self.place))
        self._replace(entries, "reorder the backgrounds")
        self._choose(place)

    def _on_ticked(self, item: QListWidgetItem) -> None:
        shown = item.checkState() == Qt.CheckState.Checked
        self.names.setCurrentItem(item)
        self._set("visibility", shown=None if shown else False)

    def _on_renamed(self) -> None:
        if self.name.isModified():
            self._set("name", name=self.name.text().strip() or None)

    def _next_drag(self) -> None:
        self._drags += 1

    def _on_opacity_changed(self, percent: int) -> None:
        self._set("opacity", (self, self.place, self._drags), opacity=percent / 100)

    def _on_layer_chosen(self) -> None:
        self._set("layer", layer=self.part.currentData() or None)

    def _ask_colour(self) -> None:
        if background := self.layers[self.place].background:
            self._set("colour", colour=native_dialogs.colour_to_use(self, background.colour))

    def _ask_system(self) -> None:
        self.systems = CoordinateSystemDialog(self)
        self.systems.accepted.connect(self._on_system_chosen)
        self.systems.open()

    def _on_system_chosen(self) -> None:
        assert self.systems is not None
        self._set("system", crs=self.systems.code or None)

    def _find_again(self) -> None:
        """Other missing files that are in the same folder are found with it."""
        title = f"Find {self.file.text()}"
        if not (paths := native_dialogs.backgrounds_to_open(self, title, self._folder())):
            return
        entries, found = self._entries(), paths[0].absolute()
        for place, layer in enumerate(self.layers):
            if place == self.place:
                entries[place] = entries[place] | {"file": str(found)}
            elif layer.missing and layer.background:
                sibling = found.with_name(layer.background.path.name)
                if is_there(sibling):
                    entries[place] = entries[place] | {"file": str(sibling)}
        self._replace(entries, "find a background again")

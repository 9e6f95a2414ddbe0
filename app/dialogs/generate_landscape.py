"""Making up a landscape."""

from typing import Any

from PySide6.QtWidgets import QWidget

from metapop.data.importing.read_data import read_data
from metapop.data.sources import Sources
from metapop.errors import InputError
from metapop.models import generators
from metapop.models.fields import Choice, Field, Group, Number
from metapop.models.settings import Settings, changed, get
from metapop.models.surveys import FieldData
from metapop.report.views.landscape import plain_map

from ..plots.canvas import Canvas
from ..widgets.basic import button, column, row, scroll_area
from ..widgets.form import Form
from ..widgets.tab_order import Dialog

PATH = "patches.generate"
FIELDS: tuple[Field, ...] = (
    Choice(f"{PATH}.layout", "Layout", "How the patches lie.", generators.LAYOUTS, "uniform"),
    *(Number(f"{PATH}.{parameter.name}", parameter) for parameter in generators.PARAMETERS),
)


class GenerateDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Generate a landscape")
        self.sections: Settings = changed({}, {field.path: field.first_value for field in FIELDS})
        self.generated, self.form, self.canvas = FieldData(), Form(), Canvas()
        self.form.edited.connect(self._on_edited)
        self.ok = button("Use this landscape", self.accept, look="primary")
        side = scroll_area(column(self.form, None, margin=4))
        side.setFixedWidth(290)
        body = row(side, self.canvas, spacing=12, grow=self.canvas)
        self.setLayout(column(body, row(None, button("Cancel", self.reject), self.ok), margin=12))
        self.fit_screen(860, 540)
        self._show()

    def _on_edited(self, path: str, value: Any, _: object) -> None:
        self.sections = changed(self.sections, {path: value})
        self._show()

    def _show(self) -> None:
        error = None
        try:
            self.generated = read_data(self.sections, Sources()).usable()
        except InputError as problem:
            error = problem
        self.form.present([Group("", FIELDS)], lambda path: get(self.sections, path), error)
        self.ok.setEnabled(error is None)
        if error is None and (landscape := self.generated.landscape):
            self.canvas.reset_view()
            self.canvas.draw(plain_map(landscape, "Simulated patches"))

"""Icons, in the colour of the theme's text."""

from functools import cache
from pathlib import Path
from typing import Any

from PySide6.QtGui import QIcon

from . import theme

FONT = "materialdesignicons6-webfont"


@cache
def _font() -> Any:
    import qtawesome

    # Left to find its own fonts, the library would install them all in a Windows account.
    folder = Path(qtawesome.__file__).with_name("fonts")
    glyphs, names = (next(folder.glob(f"{FONT}-*.{kind}")).name for kind in ("ttf", "json"))
    return qtawesome.IconicFont(("mdi6", glyphs, names, str(folder)))


def icon(name: str, colour: str = "") -> QIcon:
    """One of the Material Design Icons. Without a `colour`, it follows the theme."""
    return _render(name, colour or theme.current().text, theme.current().muted)


@cache
def _render(name: str, colour: str, disabled: str) -> QIcon:
    glyph = _font().icon(f"mdi6.{name}", color=colour, color_disabled=(disabled, 130))
    # As pictures, so that painting a button never calls back into Python.
    pixmaps = QIcon()
    for side in (16, 24, 32, 64, 96):
        for mode in (QIcon.Mode.Normal, QIcon.Mode.Disabled):
            pixmaps.addPixmap(glyph.pixmap(side, side, mode), mode)
    return pixmaps


def set_icon(widget: Any, name: str) -> None:
    """An icon for a button or an action, which `refresh_icons` keeps in the theme's colours."""
    widget.setProperty("icon_name", name)
    widget.setIcon(icon(name, "#ffffff" if widget.objectName() == "primary" else ""))


def refresh_icons(widgets: list[Any]) -> None:
    for widget in widgets:
        if name := widget.property("icon_name"):
            set_icon(widget, name)

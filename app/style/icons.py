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
    """`name` is one of the Material Design Icons. Without a `colour`, it follows the theme."""
    return _drawn(name, colour or theme.current().text, theme.current().muted)


@cache
def _drawn(name: str, colour: str, disabled: str) -> QIcon:
    made = _font().icon(f"mdi6.{name}", color=colour, color_disabled=(disabled, 130))
    # As pictures, so that painting a button never calls back into Python.
    kept = QIcon()
    for side in (16, 24, 32, 64, 96):
        for mode in (QIcon.Mode.Normal, QIcon.Mode.Disabled):
            kept.addPixmap(made.pixmap(side, side, mode), mode)
    return kept


def give(holder: Any, name: str) -> None:
    """An icon for a button or an action, which `renew` keeps in the theme's colours."""
    holder.setProperty("icon_name", name)
    holder.setIcon(icon(name, "#ffffff" if holder.objectName() == "primary" else ""))


def renew(holders: list[Any]) -> None:
    for holder in holders:
        if name := holder.property("icon_name"):
            give(holder, name)

"""Light and dark looks."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from metapop.report.figures.colours import BLUE, INK


@dataclass(frozen=True)
class Theme:
    window: str
    base: str
    # Behind what can be typed or ticked, which must stand out from `base` on a dark ground.
    field: str
    text: str
    muted: str
    rule: str
    accent: str
    error: str
    caution: str
    # Figures' blue, which must be lighter to show on a dark ground.
    blue: str

    def colour(self, name: str, opacity: float = 1.0) -> QColor:
        colour = QColor({INK: self.text, BLUE: self.blue}.get(name, name))
        colour.setAlphaF(opacity)
        return colour


LIGHT = Theme(
    "#f3f5f7",
    "#ffffff",
    "#ffffff",
    "#1f2328",
    "#59636e",
    "#d5dae0",
    "#0b6aa2",
    "#b3261e",
    "#fff4d6",
    BLUE,
)
DARK = Theme(
    "#22262c",
    "#181b20",
    "#353c46",
    "#e6e9ed",
    "#a0a9b4",
    "#3c434d",
    "#2f83bd",
    "#ff8f85",
    "#453a17",
    "#3d9be0",
)
CHOICES = {"system": "As the system", "light": "Light", "dark": "Dark"}
_current = [LIGHT]


def current() -> Theme:
    return _current[0]


def apply(application: QApplication, choice: str) -> None:
    system_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _current[0] = theme = DARK if choice == "dark" or (choice != "light" and system_dark) else LIGHT
    palette, role = QPalette(QColor(theme.window), QColor(theme.window)), QPalette.ColorRole
    for colour, roles in (
        (theme.field, (role.Base, role.ToolTipBase, *[role.Button] * (theme is DARK))),
        (theme.window, (role.AlternateBase,)),
        (theme.text, (role.Text, role.WindowText, role.ButtonText, role.ToolTipText)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.accent, (role.Highlight, role.Accent)),
        (theme.blue, (role.Link,)),
        ("#ffffff", (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, theme.colour(theme.muted, 0.6))
    application.setPalette(palette)
    larger = application.font().pointSizeF() * 1.15
    application.setStyleSheet(f"""
        #card, #sheet {{ background: {theme.base}; border: 1px solid {theme.rule};
                         border-radius: 6px; }}
        #doubtful {{ background: {theme.caution}; border: 1px solid {theme.rule};
                     border-radius: 6px; }}
        #muted {{ color: {theme.muted}; }}
        #error {{ color: {theme.error}; }}
        #caution {{ background: {theme.caution}; border-radius: 4px; padding: 4px 8px; }}
        #heading {{ font-weight: 600; }}
        #subtitle {{ font-weight: 600; font-size: {1.15 * larger:.1f}pt; }}
        #title {{ font-weight: 600; font-size: {1.5 * larger:.1f}pt; }}
        #link {{ color: {theme.blue}; border: 1px solid transparent; padding: 2px; }}
        #link:hover {{ text-decoration: underline; }}
        #link:focus {{ border-color: {theme.accent}; }}
        #equation {{ background: {theme.base}; border-radius: 4px; padding: 5px;
                     font-family: serif; font-size: {larger:.1f}pt; }}
        #fold {{ border: 1px solid transparent; }}
        #fold:focus {{ border-color: {theme.accent}; }}
        #primary {{ background: {theme.accent}; color: white; font-weight: 600; padding: 5px 14px;
                    border: 2px solid {theme.accent}; border-radius: 4px; }}
        #primary:focus {{ border-color: {theme.text}; }}
        #primary:disabled {{ background: {theme.rule}; border-color: {theme.rule};
                             color: {theme.muted}; }}
        QTabBar::tab {{ padding: 5px 9px; color: {theme.muted};
                        border-bottom: 2px solid transparent; }}
        QTabBar::tab:selected {{ color: {theme.text}; border-color: {theme.accent}; }}
        QTabBar::tab:selected:focus {{ background: {theme.rule}; }}
        QTabBar#pages::tab {{ padding: 7px 15px; font-weight: 600; border-bottom-width: 3px; }}
        #bar {{ border-bottom: 1px solid {theme.rule}; padding-right: 8px; }}
        #command {{ padding: 3px 6px; }}
        #tool:checked {{ background: {theme.accent}; color: white; padding: 3px 0;
                         border: 1px solid {theme.accent}; border-radius: 3px; }}
        #tool:checked:focus {{ border-color: {theme.text}; }}
        #paper {{ background: white; color: {LIGHT.text}; }}
        QScrollArea, QTableView {{ border: none; }}
    """)

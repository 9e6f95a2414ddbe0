"""The menus, as data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    name: str
    text: str
    keys: str = ""
    hint: str = ""


PAGES = ("Data", "Fit", "Forecast", "Plans", "Report")
# None is a separator. "recent" and "theme" become menus of their own.
MENUS: dict[str, tuple[Command | None, ...]] = {
    "&File": (
        Command("gallery", "&Examples…", "Ctrl+G", "Open a built-in example."),
        Command("open", "&Open…", "Ctrl+O"),
        Command("recent", "Open &recent"),
        None,
        Command("import", "&Import field data…", "Ctrl+I"),
        Command("paste", "Import &pasted cells…", "Ctrl+Shift+V"),
        Command("generate", "&Generate a landscape…"),
        None,
        Command("save", "&Save", "Ctrl+S"),
        Command("save_as", "Save &as…", "Ctrl+Shift+S"),
        Command("export", "Export this &figure or table…", "Ctrl+E"),
        Command("patches", "Export each pa&tch's answers…"),
        Command("report:pdf", "Save the report as P&DF…", "Ctrl+P"),
        None,
        Command("quit", "&Quit", "Ctrl+Q"),
    ),
    "&Edit": (Command("undo", "&Undo", "Ctrl+Z"), Command("redo", "&Redo", "Ctrl+Shift+Z; Ctrl+Y")),
    "&Run": (
        Command("run", "&Run", "F5; Ctrl+R", "Do the work for this page afresh."),
        Command("stop", "&Stop", "Esc", "Stop, and keep what is done."),
        Command(
            "pin", "&Pin", "Ctrl+K", "Keep this forecast on screen, to compare it with the next."
        ),
    ),
    "&View": (
        *(Command(f"page:{title}", title, f"Ctrl+{place}") for place, title in enumerate(PAGES, 1)),
        None,
        Command("theme", "&Theme"),
    ),
    "&Help": (Command("manual", "&Manual", "F1"), Command("about", "&About")),
}

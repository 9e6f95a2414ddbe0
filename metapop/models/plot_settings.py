"""The settings that say what a plot shows: `[[beside]]` and `[layers]`."""

from ..errors import InputError
from .settings import Settings, listed, switch, table, text

# The sections that a pinned model keeps. It follows the main model's `[run]` and `[sweep]`.
OWN_SECTIONS = ("model", "start", "uncertainty", "patch_draws")


def comparison_entries(settings: Settings) -> list[Settings]:
    """Read the comparison models' entries, checking all that does not depend on the main model."""
    entries, names = listed(settings.get("beside"), "beside"), set()
    for place, given in enumerate(entries, 1):
        path = f"beside.{place}"
        entry = table(given, path, ("name", "pinned", "run", *OWN_SECTIONS))
        switch(entry.get("pinned"), f"{path}.pinned")
        if not (name := text(entry.get("name"), f"{path}.name").strip()):
            raise InputError(f"{path}.name", "Give this model a name, for the legend.")
        if name in names:
            raise InputError(f"{path}.name", f'Two models are called "{name}". Rename one.')
        names.add(name)
        for section in ("run", *OWN_SECTIONS):
            if not isinstance(entry.get(section, {}), dict):
                raise InputError(f"{path}.{section}", "This must be a table of settings.")
    return entries


def chosen_layers(settings: Settings) -> dict[str, list[str]]:
    """Read `[layers]`: for each view, the labels of the layers that it opens with."""
    given = settings.get("layers", {})
    if not isinstance(given, dict):
        raise InputError("layers", 'This must be a table, as in layers = { risk = ["Exact"] }.')
    return {
        view: [text(label, f"layers.{view}") for label in listed(labels, f"layers.{view}")]
        for view, labels in given.items()
    }

"""Which of several files holds the patches, the surveys, the distances or the years."""

from contextlib import suppress
from dataclasses import dataclass

from ...errors import InputError
from ...models.settings import Settings, changed, get
from ..positions.patch_positions import has_positions
from ..rasters.raster import is_raster
from ..sources import Sources
from ..surveys.reading.layout_detection import LONG, layout_of
from ..text.column_vocabulary import words
from . import year_files
from .infer_sections import bare_settings, holds_surveys, is_of_distances
from .infer_settings import as_far_as_possible


def first_settings(files: list[str], sources: Sources, start: Settings | None = None) -> Settings:
    """Give each file its likeliest part, beside the sections in `start`."""
    start = start or {}
    # Only other surveys show that a table of years is not itself one of surveys or counts.
    dated = [file for file in files if year_files.first_year(file, sources) is not None]
    unnamed = [file for file in dated if not year_files.names_patches(file, sources)]
    named = [file for file in dated if file not in unnamed]
    for aside in [*([*unnamed, file] for file in named), unnamed]:
        settings = _patches_and_surveys([f for f in files if f not in aside], sources, start)
        last = year_files.last_survey(settings, sources) if aside else None
        parts = {year_files.part_of(file, sources, last): file for file in aside}
        if parts and "" not in parts:
            return settings | {"years": settings.get("years", {}) | parts}
    return _patches_and_surveys(files, sources, start)


def with_added(
    settings: Settings, added: list[str], files: list[str], sources: Sources
) -> Settings:
    """The settings after the user has added some files, which are the last of `files`."""
    last = year_files.last_survey(settings, sources)
    if all(year_files.part_of(file, sources, last) for file in added):
        return first_settings(added, sources, settings)
    if "patches" not in settings or _is_of_distances(get(settings, "patches.file"), sources):
        return first_settings(files, sources)
    if any(_holding(file, sources).surveyed for file in added):
        settings = {name: section for name, section in settings.items() if name != "surveys"}
    return first_settings(added, sources, settings)


@dataclass(frozen=True)
class Holding:
    """What a file seems to hold, when it is opened alone."""

    file: str
    sections: Settings
    mapped: bool = False
    surveyed: bool = False
    # Whether it has several rows for a patch, and how many in all.
    long: bool = False
    rows: int = 0
    headings: frozenset[str] = frozenset()


def _holding(file: str, sources: Sources) -> Holding:
    if is_raster(file):
        return Holding(file, {"patches": {"file": file}}, mapped=True)
    # A file that cannot be read yet is shown with its error, where that can be mended.
    with suppress(InputError):
        sections = bare_settings(file, sources)
        found = as_far_as_possible(sections, sources)
        table, patches = sources.table({"file": file}, "patches"), found.filled.get("patches", {})
        surveys = found.filled.get("surveys", {})
        long = layout_of(surveys) == LONG
        surveyed = "surveys" in sections and holds_surveys(sections, sources)
        if long and surveyed:
            surveyed = "value" in surveys or "value" in found.settings["surveys"]
        mapped = table.shapes is not None or has_positions(patches)
        headings = frozenset("".join(words(heading)) for heading in table.cells)
        return Holding(file, sections, mapped, surveyed, long, len(table), headings)
    return Holding(file, {"patches": {"file": file}})


def _is_of_distances(file: str | None, sources: Sources) -> bool:
    with suppress(InputError):
        return bool(file and is_of_distances(file, sources))
    return False


def _with_events(contents: list[Holding], sources: Sources) -> list[Holding]:
    """Darwin Core keeps where and when in a file of events, and what in one of occurrences."""
    linked = [each for each in contents if "eventid" in each.headings]
    occurrences = [each for each in linked if "scientificname" in each.headings]
    events = [each for each in linked if each not in occurrences]
    if len(occurrences) != 1 or len(events) != 1:
        return contents
    file, sections = occurrences[0].file, {"join": [events[0].file]}
    with suppress(InputError):
        both = bare_settings(file, sources, sections)
        contents = [each for each in contents if each not in linked]
        return [Holding(file, both, "patches" in both, True, True, events[0].rows), *contents]
    return contents


def _patches_and_surveys(files: list[str], sources: Sources, start: Settings) -> Settings:
    settings, distances = dict(start), ""
    if len(files) > 1 or "patches" in settings:
        distances = next((file for file in files if _is_of_distances(file, sources)), "")
    contents = _with_events([_holding(f, sources) for f in files if f != distances], sources)
    # Of two tables with positions, the longer has a row for each survey.
    contents.sort(key=lambda h: ("patches" not in h.sections, not h.mapped, h.long, h.rows))
    if "patches" not in settings and contents and ("patches" in contents[0].sections or distances):
        first = contents.pop(0)
        surveys: Settings = {"surveys": {}} if first.surveyed else {}
        alone = {"patches": {"file": first.file}} | surveys
        settings |= first.sections if "patches" in first.sections else alone
    contents.sort(key=lambda each: not each.surveyed)
    for each in contents:
        taken = get(settings, "surveys.file") or (not each.surveyed and "surveys" in settings)
        if not taken and (each.surveyed or "patches" not in settings or each.long):
            own = each.sections.get("surveys") or each.sections.get("patches", {})
            settings["surveys"] = {"file": each.file} | own
        else:
            by_year = each.long or each.surveyed or "patches" not in settings
            path = f"{'surveys' if by_year else 'patches'}.join"
            settings = changed(settings, {path: [*get(settings, path, []), each.file]})
    if distances and "patches" in settings:
        return changed(settings, {"patches.distances": distances})
    return settings

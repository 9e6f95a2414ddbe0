"""The sections for a file that comes with no scenario: patches, surveys or both."""

from ...errors import InputError
from ...models.settings import Settings
from ..columns.composite_ids import ID_KEYS
from ..distances.layouts import holds_distances
from ..patches.detection import PATCH_ROLES
from ..rasters.raster import is_raster
from ..sources import TABLE_KEYS, Sources
from ..surveys.layouts import headerless
from ..surveys.reading.layout_detection import COUNTS, layout_of
from ..tables.sheets import Sheet
from ..tables.table import Table
from ..text.column_vocabulary import describes_habitat_or_visit
from .infer_settings import Described

# What can be said of a table, whichever it holds.
OF_EITHER = (*TABLE_KEYS, "id", "roles", "join", "kinds", "simulated", *ID_KEYS)


def bare_settings(
    file: str, sources: Sources, patches: Settings | None = None, surveys: Settings | None = None
) -> Settings:
    """Infer the sections that describe a file which comes with no scenario.

    `patches` and `surveys` are what the user has said. Either may be about the file itself.
    """
    patches, surveys = dict(patches or {}), dict(surveys or {})
    if surveys.get("file", file) != file:
        return {"patches": {"file": file} | patches, "surveys": surveys}
    if is_raster(file):
        return {"patches": {"file": file} | patches} | ({"surveys": surveys} if surveys else {})
    if not patches and not surveys:
        refuse_distances(file, sources)
    if not _in_another_sheet(file, sources, patches, surveys):
        patches = {key: surveys.pop(key) for key in TABLE_KEYS if key in surveys} | patches
    patches = {"file": file} | patches
    if not _describes_patches(patches, surveys, sources):
        both = {**patches.get("roles", {}), **surveys.get("roles", {})}
        return {"surveys": patches | surveys | ({"roles": both} if both else {})}
    if "sheet" in surveys or "sheets" in surveys:
        return {"patches": patches, "surveys": {"file": file} | surveys}
    if holds_surveys({"patches": patches, "surveys": surveys}, sources):
        return {"patches": patches, "surveys": surveys}
    table = sources.table(patches, "patches")
    for where in _other_sheets(file, table, sources):
        other = {"file": file} | where | surveys
        if holds_surveys({"patches": patches, "surveys": other}, sources):
            return {"patches": patches, "surveys": other}
    return {"patches": patches} | ({"surveys": surveys} if surveys else {})


def _other_sheets(file: str, table: Table, sources: Sources) -> list[Settings]:
    """The other places in a workbook where surveys might be: yearly sheets, or any visible one."""
    yearly = sources.yearly_sheets(file)
    found: list[Settings] = [{"sheets": yearly}] if yearly and not table.sheets else []
    for name, part in sources.parts(file, "patches").items():
        if isinstance(part, Sheet) and not part.hidden and name not in (table.sheet, *yearly):
            found.append({"sheet": name})
    # A sheet of effort is laid out just as one of results is.
    return sorted(found, key=lambda where: describes_habitat_or_visit(where.get("sheet", "")))


def refuse_distances(file: str, sources: Sources) -> None:
    if is_of_distances(file, sources):
        raise InputError(
            "patches.file",
            f'"{sources.path(file).name}" holds distances between patches, but not the patches. '
            "Open it together with their table, or name it as patches.distances.",
        )


def is_of_distances(file: str, sources: Sources) -> bool:
    if is_raster(file):
        return False
    sheets = sources.parts(file, "patches").values()
    return all(isinstance(sheet, Sheet) and holds_distances(sheet) for sheet in sheets)


def _in_another_sheet(file: str, sources: Sources, patches: Settings, surveys: Settings) -> bool:
    """Whether the surveys' sheet is named, and the patches have one of their own."""
    if not (surveys.get("sheet") or surveys.get("sheets")):
        return False
    if patches.get("sheet"):
        return True
    own = {key: surveys[key] for key in TABLE_KEYS if key in surveys} | {"file": file}
    return not _describes_patches(own, {}, sources) and _describes_patches(
        {"file": file}, {}, sources
    )


def _describes_patches(patches: Settings, surveys: Settings, sources: Sources) -> bool:
    if set(patches) - set(OF_EITHER):
        return True
    found = Described({"patches": patches, "surveys": surveys}, sources)
    try:
        found.describe(needed=False)
    except InputError as error:
        if "patches" not in found.filled:
            raise
        if error.field.startswith("patches"):
            return True
    table = found.tables["patches"]
    unheaded = not table.header_row and not found.stated["patches"]
    if unheaded and headerless.holds_only_surveys(table):
        return False
    placed = set(PATCH_ROLES) - {"id", "permanent"}
    return table.shapes is not None or any(found.filled["patches"].get(role) for role in placed)


def holds_surveys(settings: Settings, sources: Sources) -> bool:
    found = Described(settings, sources)
    try:
        found.describe(needed=False)
    except InputError as error:
        # A doubt about which columns hold the surveys shows that there are some.
        return error.field.startswith("surveys") and "surveys" in found.filled
    layout = layout_of(found.filled["surveys"])
    return bool(layout) and not (found.shared and layout == COUNTS)

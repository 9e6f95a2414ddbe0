"""The tables that the settings name, with every guess about their columns filled in."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from ...errors import InputError
from ...models.settings import Settings, changed, get
from ..columns import joins, roles
from ..columns.composite_ids import common_id, with_whole_ids
from ..columns.role_inference import COLUMN_KEYS, column, named_by
from ..columns.roles import NOT_USED, Roles
from ..patches.detection import PATCH_ROLES, patch_columns
from ..problems import Findings
from ..sources import Sources
from ..surveys.base import histories
from ..surveys.layouts.yearly_columns import area_columns
from ..surveys.reading.layout_detection import WIDE, layout_of, survey_columns
from ..surveys.reading.survey_points import HOLDER, POINT_KEYS, by_position, located
from ..tables.table import Table


@dataclass(eq=False)
class Described:
    """Filled in step by step, so that after an error it holds all that was found before."""

    settings: Settings
    sources: Sources
    findings: Findings = field(default_factory=Findings)
    # By section: the table as the user sees it, the roles that they gave, and the settings.
    tables: dict[str, Table] = field(default_factory=dict)
    stated: dict[str, Roles] = field(default_factory=dict)
    filled: Settings = field(default_factory=dict)
    # Whether the surveys are in the table of patches.
    shared: bool = False
    # Whether they are of points, which the patches' outlines gather.
    by_position: bool = False

    def used(self, section: str) -> Table | None:
        """A section's table without the columns that the user has set aside."""
        if section not in self.tables:
            return None
        return roles.without(self.tables[section], roles.having(self.stated[section], NOT_USED))

    @property
    def sections(self) -> list[str]:
        """The sections that have a table of their own."""
        return [name for name in self.tables if not (self.shared and name == "surveys")]

    @property
    def patch_headings(self) -> set[str]:
        return named_by(self.filled.get("patches", {}), PATCH_ROLES)

    @property
    def for_saving(self) -> Settings:
        """The filled-in settings, as they must be saved to read the same files again."""
        if not self.by_position:
            return self.filled
        own = {key: self.settings["surveys"].get(key) for key in ("id", "x", "y", "roles")}
        changes = {f"surveys.{key}": value for key, value in own.items()}
        return changed(self.filled, changes | {"surveys.by_position": True})

    @property
    def known_ids(self) -> list[str]:
        """The ids in a table of patches that is not the surveys' own."""
        named = "patches" in self.tables and not self.shared and self.filled["patches"]["id"]
        return self.tables["patches"].texts(named) if named else []

    def describe(self, needed: bool = True) -> "Described":
        """Infer every setting. If the surveys are not `needed`, only likely ones are found."""
        patches, surveys = self.settings.get("patches") or {}, self.settings.get("surveys") or {}
        has_surveys = "surveys" in self.settings and "counts" not in surveys
        if "patches" in self.settings and "generate" not in patches:
            self.shared = has_surveys and self._same_table(patches, surveys)
            self._open("patches", patches, surveys if self.shared else {})
            if self.shared:
                self.tables["surveys"] = replace(self.tables["patches"], section="surveys")
                self.stated["surveys"] = self.stated["patches"]
        if has_surveys and not self.shared:
            own = {"file": patches["file"]} if "file" in patches else {}
            self._open("surveys", own | surveys, {})
        apart = len(self.sections) == 2
        self.by_position = apart and by_position(self.tables["surveys"], surveys, patches)
        if apart and not self.by_position:
            patches, surveys = self._with_common_id(patches, surveys)
        if "patches" in self.tables:
            self._patches(patches)
        if self.by_position:
            surveys = self._locate(surveys)
        elif stray := [key for key in POINT_KEYS if surveys.get(key) and not apart]:
            raise InputError(f"surveys.{stray[0]}", "This needs a file of patches with outlines.")
        if has_surveys:
            self._surveys(surveys, needed)
        return self

    def _locate(self, surveys: Settings) -> Settings:
        stated = self.stated["surveys"]
        given = surveys | roles.as_keys(stated, {key: key for key in ("id", "x", "y")})
        table = located(
            self.tables["surveys"], given, self.tables["patches"], self.filled["patches"],
            self.findings,
        )  # fmt: skip
        self.tables["surveys"] = table
        self.stated["surveys"] = {h: role for h, role in stated.items() if h in table.cells}
        kept = {key: value for key, value in surveys.items() if key not in ("x", "y")}
        return kept | {"id": HOLDER}

    def _same_table(self, patches: Settings, surveys: Settings) -> bool:
        own = self.sources.table(patches, "patches")
        where = {"file": patches["file"], "sheet": own.sheet, "sheets": list(own.sheets)}
        return all(surveys.get(key, value) == value for key, value in where.items())

    def _with_common_id(self, patches: Settings, surveys: Settings) -> tuple[Settings, Settings]:
        ours, theirs = self.tables["patches"], self.tables["surveys"]
        stated = "id" in patches or any("id" in each.values() for each in self.stated.values())
        if stated or not ours.header_row or not (common := common_id(ours, theirs)):
            return patches, surveys
        with suppress(InputError):
            guessed = column(ours, {}, "id"), column(theirs, surveys, "id")
            # Ids that are not mere numbers cannot match by accident.
            shared = (
                set(ours.texts(guessed[0])) & set(theirs.texts(guessed[1])) if all(guessed) else ()
            )
            alike = guessed[0].casefold() == guessed[1].casefold()
            if shared and (alike or not all(map(str.isdecimal, shared))):
                return patches, surveys
            if "id" in surveys and guessed[1] != common[1]:
                return patches, surveys
        return patches | {"id": common[0]}, surveys | {"id": common[1]}

    def _open(self, section: str, settings: Settings, surveys: Settings) -> None:
        """Read a section's table, and the roles that are stated for it.

        `surveys` is the section of those that the table holds as well.
        """
        table = self.sources.table(settings, section)
        if "header_row" not in settings and histories.heads(table):
            table = self.sources.table(settings | {"header_row": 0}, section)
        self.tables[section], self.stated[section] = table, {}
        table = joins.with_joined(table, settings, self.sources, self.findings)
        if "join" in surveys:
            own = {"file": settings["file"], "join": surveys["join"]}
            table = replace(table, section="surveys")
            table = joins.with_joined(table, own, self.sources, self.findings)
        self.tables[section] = table = replace(table, section=section)
        alone = section == "surveys" and "patches" not in self.settings
        table = with_whole_ids(table, surveys | settings, alone or self.shared, self.findings)
        self.tables[section] = table
        self.stated[section] = roles.stated_roles(table, settings, section)
        if "roles" in surveys:
            both = self.stated[section] | roles.stated_roles(table, surveys, "surveys")
            self.stated[section] = roles.stated_roles(table, {"roles": both}, section)

    def _patches(self, given: Settings) -> None:
        stated, table = self.stated["patches"], self.tables["patches"]
        given = given | roles.as_keys(stated, roles.OF_PATCHES)
        others = [heading for heading, role in stated.items() if role not in roles.OF_PATCHES]
        of_surveys = [h for h in others if stated[h] not in (roles.COVARIATE, NOT_USED)]
        if of_surveys and not self.shared and "surveys" in self.tables:
            raise InputError(
                "patches.roles",
                f'"{of_surveys[0]}" cannot be the {stated[of_surveys[0]]} column, since the '
                "surveys are read from another table.",
            )
        if self.shared:
            others += named_by(self.settings["surveys"], set(COLUMN_KEYS) - {"id", "area"})
        free = roles.without(table, set(others) - named_by(given, PATCH_ROLES))
        areas = given["area"] if "area" in given else area_columns(free, free.headings)
        if isinstance(areas, list) and areas:
            given = given | {"area": areas[-1]}
        self.filled["patches"] = given
        self.filled["patches"] = patch_columns(free, given, self.findings)

    def _surveys(self, given: Settings, needed: bool) -> None:
        stated, table = self.stated["surveys"], self.used("surveys")
        assert table is not None
        named = {"id": self.filled["patches"]["id"]} if self.shared else {}
        keys = roles.as_keys(stated, roles.OF_SURVEYS | ({} if self.shared else {"area": "area"}))
        given = named | given | keys | ({"roles": stated} if stated else {})
        self.filled["surveys"] = given
        taken = self.patch_headings if self.shared else ()
        found = survey_columns(table, given, taken, set(self.known_ids), self.findings, needed)
        if layout_of(found) == WIDE and "area" not in found:
            free = [h for h in table.cells if stated.get(h, "area") == "area"]
            areas = area_columns(table, free)
            if areas and (not self.shared or self.filled["patches"]["area"] in areas):
                found["area"] = areas
        self.filled["surveys"] = found


def as_far_as_possible(settings: Settings, sources: Sources) -> Described:
    """Describe tables whose reading has failed, leaving any column in doubt unchosen."""
    found = Described(settings, sources)
    for _ in COLUMN_KEYS:
        try:
            found.describe()
            break
        except InputError as error:
            section, _, key = error.field.partition(".")
            if key not in COLUMN_KEYS or section not in found.tables:
                break
            found = Described(changed(found.settings, {error.field: ""}), sources)
    if get(settings, "surveys.value") is None and get(found.settings, "surveys.value") == "":
        # That would say that every row is a sighting.
        found.filled = changed(found.filled, {"surveys.value": None})
    return found

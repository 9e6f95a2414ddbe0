"""The fields that say what a raster's cells mean, and what each choice does to the settings."""

from collections.abc import Mapping
from typing import Any

from metapop.data.rasters.raster import LandClass, Raster
from metapop.models.fields import Choice, Field, Number, Switch
from metapop.models.landscape import UNIT_LABELS
from metapop.models.parameters import Parameter
from metapop.models.settings import Settings, changed, get, one_or_more

from ..widgets.editors import Editor

HABITAT, THRESHOLD, RULE = "patches.habitat", "patches.threshold", "patches.rule"
MAX_CLASSES = 40
COARSEN = Parameter(
    "coarsen", "Merge cells", "Each square of this many cells a side becomes one cell.", 1,
    low=1, whole=True, optional=True,
)  # fmt: skip


def class_label(raster: Raster, each: LandClass) -> str:
    share = each.cells / sum(other.cells for other in raster.classes)
    name = f"{each.name} ({each.value})" if each.name else f"Class {each.value}"
    return f"{name}, {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'}"


def has_few_classes(raster: Raster) -> bool:
    return 0 < len(raster.classes) <= MAX_CLASSES


def paint_classes(raster: Raster, editors: Mapping[str, Editor], path: str) -> None:
    """Put the file's own colour beside each class's field."""
    for each in raster.classes:
        if each.colour and (editor := editors.get(f"{path}.{each.value}")):
            editor.show_colour(each.colour)


def _by_threshold(raster: Raster, settings: Settings) -> bool:
    return get(settings, THRESHOLD) is not None or not has_few_classes(raster)


def habitat_fields(raster: Raster | None, settings: Settings) -> list[Field]:
    coarsen = Number("patches.coarsen", COARSEN)
    if raster is None:
        return [coarsen]
    fields: list[Field] = []
    if has_few_classes(raster):
        rules = {HABITAT: "The ticked classes", THRESHOLD: "From a value up"}
        hint = "Habitat cells that touch, at a side or a corner, form one patch."
        fields.append(Choice(RULE, "Habitat is", hint, rules, HABITAT))
    if _by_threshold(raster, settings):
        low, high = raster.span
        hint = f"Cells of this value or more are habitat. They run from {low:.4g} to {high:.4g}."
        span = (low, high) if high > low else None
        lowest = Parameter("threshold", "Lowest value", hint, high, span, low=-float("inf"))
        fields.append(Number(THRESHOLD, lowest))
    else:
        fields += [
            Switch(
                f"{HABITAT}.{each.value}", class_label(raster, each), "Tick it if it is habitat."
            )
            for each in raster.classes
        ]
    least = Parameter(
        "minimum_area", "Smallest patch", "Smaller groups of cells are left out.", 0,
        unit=UNIT_LABELS[get(settings, "patches.area_unit", "ha")], optional=True,
    )  # fmt: skip
    return [*fields, Number("patches.minimum_area", least), coarsen]


def is_habitat_field(path: str) -> bool:
    return path in (RULE, THRESHOLD) or path.startswith(f"{HABITAT}.")


def habitat_value(raster: Raster, settings: Settings, path: str) -> Any:
    if path == RULE:
        return THRESHOLD if _by_threshold(raster, settings) else HABITAT
    if path == THRESHOLD:
        return get(settings, path)
    return int(path.rpartition(".")[2]) in one_or_more(get(settings, HABITAT, []))


def apply_habitat_choice(raster: Raster, settings: Settings, path: str, value: Any) -> Settings:
    if path == RULE:
        middle = sum(raster.span) / 2
        return changed(settings, {HABITAT: None, THRESHOLD: middle if value == THRESHOLD else None})
    if path == THRESHOLD:
        return changed(settings, {HABITAT: None, THRESHOLD: value})
    own, ticked = int(path.rpartition(".")[2]), set(one_or_more(get(settings, HABITAT, [])))
    return changed(settings, {HABITAT: sorted(ticked | {own} if value else ticked - {own}) or None})

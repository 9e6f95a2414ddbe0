"""Which patches the labels in a table of distances stand for."""

from collections.abc import Sequence

from ...caveat import Caveat
from ...errors import some
from ...models.settings import Settings, one_of
from ..patches.patch_table import PatchRows
from ..problems import Findings, Remedy
from ..text.cells import defused
from .layouts import bare_label

FIELD = "patches.distances"


def is_automatic(labels: list[str]) -> bool:
    """Whether they are 1, 2, 3 or V1, V2, V3, as programs head a matrix that has no names."""
    numbers = [bare_label(label) for label in labels]
    return bool(labels) and any(
        numbers == [str(first + place) for place in range(len(labels))] for first in (0, 1)
    )


def label_places(
    labels: list[str], source: str, patches: PatchRows, settings: Settings, findings: Findings
) -> dict[str, int]:
    """Each label's place in the landscape, or −1 if its row was left out. Strangers are absent."""
    way = one_of(settings.get("distance_labels", "ids"), "patches.distance_labels", ("ids", "rows"))
    numbered = _by_row_number(labels, patches)
    if way == "rows":
        return numbered
    by_id = _matched(labels, patches.all_ids, patches) if settings["id"] else {}
    if len(by_id) == len(labels) or len(set(by_id.values()) - {-1}) == len(patches.landscape):
        return by_id
    if by_column := _by_other_column(labels, source, patches, findings):
        return by_column
    # Numbers that are mostly ids are ids, with a few strangers, unless they count from 0.
    shifted = "0" in map(bare_label, labels) and len(labels) >= len(patches.landscape)
    if len(numbered) < len(labels) or (2 * len(by_id) > len(labels) and not shifted):
        return by_id
    lacking = "match no column of the patch table" if settings["id"] else "have no ids to match"
    question = Caveat(
        f'The labels in "{source}", such as {some(labels[:3])}, {lacking}.',
        "Give the patch table a column of them, unless they are the numbers of its rows.",
    )
    remedy = Remedy("They number the patch table's rows", {"patches.distance_labels": "rows"})
    findings.ask("patches.distance_labels", question, (), remedy)
    return numbered


def _matched(labels: list[str], names: Sequence[str], patches: PatchRows) -> dict[str, int]:
    """Match a distance table's labels to the patches.

    `names` has one for each row of the patch table.
    """
    # Where a name has several rows, the one that became a patch is meant.
    known = dict.fromkeys(names, -1)
    known |= {names[row]: place for place, row in reversed(list(enumerate(patches.rows.tolist())))}
    known = {defused(name): place for name, place in known.items()} | known
    found = {label: known[label] for label in labels if label in known}
    if len(found) < len(labels):
        bare = {bare_label(name): place for name, place in known.items()}
        loose = {label: bare[bare_label(label)] for label in labels if bare_label(label) in bare}
        # Only a whole header is respelt, and never so that two names become one.
        matched = [place for place in loose.values() if place >= 0]
        if 2 * len(loose) > len(labels) and len(set(matched)) == len(matched):
            return loose | found
    return found


def _by_row_number(labels: list[str], patches: PatchRows) -> dict[str, int]:
    first = 0 if "0" in map(bare_label, labels) else 1
    distinct = {name: str(first + at) for at, name in enumerate(dict.fromkeys(patches.all_ids))}
    return _matched(labels, [distinct[name] for name in patches.all_ids], patches)


def _by_other_column(
    labels: list[str], source: str, patches: PatchRows, findings: Findings
) -> dict[str, int]:
    """A GIS labels distances with its own numbers for the features, and not with their names."""
    table, found = patches.table, {}
    for heading in table.cells if table else ():
        assert table is not None
        names = table.texts(heading)
        if len({names[row] for row in patches.rows}) == len(patches.rows):
            places = _matched(labels, names, patches)
            if len(places) == len(labels):
                found[heading] = places
    if not found:
        return {}
    heading, places = next(iter(found.items()))
    remedies = [Remedy(f'Use "{name}" as the ids', {"patches.id": name}) for name in found]
    if all(other == places for other in found.values()):
        message = f'The labels in "{source}" are matched to the patches by column "{heading}".'
        findings.warn("patches.id", message, (), *remedies)
    else:
        message = f'The labels in "{source}" could be those of columns {some(list(found))}.'
        findings.block("patches.id", message, (), *remedies)
    return places

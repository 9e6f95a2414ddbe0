"""Merging the patches themselves: which there are, where, and how large."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...caveat import Caveat
from ...distances.remeasure import is_tabled
from ...errors import InputError, counted, some
from ...models.distances import SparseDistances
from ...models.landscape import METRES, UNIT_LABELS, Landscape, Projection
from ...models.outlines import discs, shifted
from ...models.series import Series
from ...models.terrain import CENTRES
from ..columns.patch_years import picked
from ..gis import vector_layers
from .merge_log import Change, Record, differs, patches_counted, shown

OTHER_PATCHES = "To work on other patches, import the file as a new project."
# In metres. A position that has been to another map and back is this close to where it was.
SAME_PLACE = 0.02


def comparable(old: Landscape, new: Landscape, log: Record) -> Landscape:
    """Put `new` in the project's units and on its map, or refuse it if it is of other patches."""
    shared = [name for name in new.ids if name in old.rows]
    if not shared or (2 * len(shared) < min(len(new), len(old)) and not new.mapped):
        which = (
            f"Only {len(shared):,} of the file's {len(new):,} patch ids match"
            if shared
            else "None of the file's patch ids match"
        )
        unknown = [name for name in new.ids if name not in old.rows]
        raise InputError(
            "surveys.id",
            f"{which} the project's. The file has {some(unknown, 3)}, and the project has "
            f"{some(old.ids, 3)}. Check the column of ids. {OTHER_PATCHES}",
        )
    if old.mapped and new.mapped:
        new = _on_map_of(old, new, log)
    new = new.in_units(old.length_unit, old.area_unit)
    if old.mapped and new.mapped and len(old) > 1:
        ours, theirs = old.find(shared, ""), new.find(shared, "")
        moves = np.hypot(old.x[ours] - new.x[theirs], old.y[ours] - new.y[theirs])
        if len(shared) > 2 and (usual := np.median(moves)) > np.median(old.isolation) / 2 > 0:
            raise InputError(
                "patches.x",
                f"The file's patches have the project's ids, but typically lie {usual:,.3g} "
                f"{old.length_unit} from them. Check the unit and the coordinate system of its "
                f"positions. {OTHER_PATCHES}",
            )
    return new


def _on_map_of(old: Landscape, new: Landscape, log: Record) -> Landscape:
    ours, theirs = old.projection, new.projection
    if ours is not None:
        new = new.in_units("m", new.area_unit)
        x, y = vector_layers.moved(theirs.flat if theirs else ours.source, ours.flat, new.x, new.y)
    elif theirs is None or theirs.source == theirs.flat:
        return new
    else:
        x = y = np.full(len(new), np.nan)
    if not np.isfinite(x + y).all():
        log.cautions.append(
            "The file's positions are not in the project's coordinates, so they are not used."
        )
        x = y = np.full(len(new), np.nan)
    outlines = new.outlines if np.isfinite(x).all() else None
    if outlines is not None and ours is not None:
        source = theirs.flat if theirs else ours.source
        outlines = vector_layers.flattened(outlines, Projection(source, ours.flat))
    return replace(new, x=x, y=y, projection=ours, outlines=outlines)


def with_added(old: Landscape, new: Landscape, log: Record) -> Landscape:
    """The project's patches, and then those of the file's others that can be placed among them."""
    added = [name for name in new.ids if name not in old.rows]
    if not added:
        return old
    if lack := _lack(old, new):
        count = counted(len(added), "patch in the file is", "patches in the file are")
        cause = f"{count} not in the project, and left out: {some(added)}."
        log.note(Caveat(cause, f"Give {lack}, or check the spelling."))
        return old
    rows, units = new.find(added, ""), UNIT_LABELS[old.area_unit]

    def lengthened(series: Series) -> Series:
        return Series(
            series.years, np.pad(series.values, ((0, len(added)), (0, 0)), constant_values=np.nan)
        )

    def by_patch(table: Mapping[str, Series]) -> dict[str, Series]:
        return {name: s if s.shared else lengthened(s) for name, s in table.items()}

    blank = np.full(len(added), np.nan)
    area = new.area[rows] if old.areas_given else np.full(len(added), np.median(old.area))
    for name, size in zip(added, area, strict=True):
        about = f"added, {shown(size)} {units}" if old.areas_given else "added"
        log.changes.append(Change(name, "", "patch", "not in the project", about))
    log.sentences.append(f"{counted(len(added), 'patch is', 'patches are')} added: {some(added)}.")
    longer = replace(
        old,
        ids=(*old.ids, *added),
        x=np.append(old.x, new.x[rows] if old.mapped else blank),
        y=np.append(old.y, new.y[rows] if old.mapped else blank),
        area=np.append(old.area, area),
        permanent=np.append(old.permanent, new.permanent[rows]),
        columns={name: np.append(values, blank) for name, values in old.columns.items()},
        yearly=by_patch(old.yearly),
        future=by_patch(old.future),
        areas=old.areas and lengthened(old.areas),
    )
    if old.outlines is None:
        return longer
    outlines = np.full(len(added), None) if new.outlines is None else new.outlines[rows]
    if old.between != CENTRES:
        round_ = discs(longer.x[len(old) :], longer.y[len(old) :], longer.radius[len(old) :])
        outlines = np.where([own is None for own in outlines], round_, outlines)
    return replace(longer, outlines=np.append(old.outlines, outlines))


def _lack(old: Landscape, new: Landscape) -> str:
    """What the file would need for a patch to be added."""
    if is_tabled(old) and (new.distances is None or not set(old.ids) <= set(new.ids)):
        return "the distances between all the patches"
    if (old.mapped and not new.mapped) or (old.areas_given and not new.areas_given):
        return "each new patch's position and area"
    return ""


def with_places(ours: Landscape, new: Landscape, rows: Integers, log: Record) -> Landscape:
    """Move the project's patches to their positions in a new file.

    `rows` finds each of our patches in `new`, or is −1.
    """
    whole = bool((rows >= 0).all())
    if new.mapped and ours.mapped:
        ours = _moved(ours, picked(new.x, rows), picked(new.y, rows), log)
    elif new.mapped and whole:
        ours = replace(ours, x=new.x[rows], y=new.y[rows], projection=new.projection)
        log.changes.append(Change("", "", "positions", "none", "as in the file"))
        log.sentences.append("The patches now have positions.")
    elif new.mapped:
        log.cautions.append("The file's positions are not used, since some patches have none.")
    if new.distances is None or (ours.between != CENTRES and not is_tabled(new)):
        return ours
    if not whole:
        log.cautions.append("The file's distances are not used, since they lack some patches.")
        return ours
    distances = new.only(rows).distances
    if _same_distances(ours.distances, distances):
        return ours
    log.changes.append(Change("", "", "distances", "as before", "as in the file"))
    log.sentences.append("The distances between the patches are replaced by the file's.")
    # The file's may be of other outlines than ours, and so stand as a table.
    return replace(ours, distances=distances, between=CENTRES, terrain=None)


def _moved(ours: Landscape, x: Floats, y: Floats, log: Record) -> Landscape:
    moved = np.hypot(x - ours.x, y - ours.y) * METRES[ours.length_unit] > SAME_PLACE
    if not moved.any():
        return ours
    for row in np.flatnonzero(moved):
        was, now = (f"{a[row]:.8g}, {b[row]:.8g}" for a, b in ((ours.x, ours.y), (x, y)))
        log.changes.append(Change(ours.ids[row], "", f"position, {ours.length_unit}", was, now))
    log.sentences.append(f"The position changes for {patches_counted(int(moved.sum()))}.")
    x, y = np.where(moved, x, ours.x), np.where(moved, y, ours.y)
    outlines = None if ours.outlines is None else shifted(ours.outlines, x - ours.x, y - ours.y)
    return replace(ours, x=x, y=y, outlines=outlines)


def _same_distances(
    was: Floats | SparseDistances | None, now: Floats | SparseDistances | None
) -> bool:
    def parts(distances: Floats | SparseDistances | None) -> list[Floats | Integers]:
        if isinstance(distances, SparseDistances):
            return [distances.targets, distances.sources, distances.lengths]
        return [] if distances is None else [distances]

    ours, theirs = parts(was), parts(now)
    return len(ours) == len(theirs) and all(
        a.shape == b.shape and np.allclose(a, b, 1e-6, 0) for a, b in zip(ours, theirs, strict=True)
    )


def with_sizes(ours: Landscape, area: Floats, log: Record) -> Landscape:
    """Take on new areas that hold in every year. `area` is NaN where the file gives none."""
    if not ours.areas_given and np.isnan(area).any():
        log.cautions.append("The file's areas are not used, since some patches have none.")
        return ours
    changed: Flags = differs(ours.area, area)
    if not changed.any():
        return ours
    what = f"area, {UNIT_LABELS[ours.area_unit]}"
    for row in np.flatnonzero(changed):
        was = shown(ours.area[row]) if ours.areas_given else "none"
        log.changes.append(Change(ours.ids[row], "", what, was, shown(area[row])))
    log.sentences.append(
        f"The area changes for {patches_counted(int(changed.sum()))}, in past years too."
    )
    check_unit(ours, area, log)
    return replace(ours, area=np.where(changed, area, ours.area), areas_given=True)


def check_unit(ours: Landscape, area: Floats, log: Record) -> None:
    both = (ours.area > 0) & (area > 0)
    if ours.areas_given and both.any():
        ratio = float(np.median(area[both] / ours.area[both]))
        if not 0.5 < ratio < 2 and both.sum() > 2:
            log.cautions.append(
                f"The file's areas are typically {ratio:,.5g} times the project's. Check the unit."
            )


def with_permanent(ours: Landscape, permanent: Flags, log: Record) -> Landscape:
    changed = np.flatnonzero(permanent != ours.permanent)
    for row in changed:
        was, now = ("no", "yes") if permanent[row] else ("yes", "no")
        log.changes.append(Change(ours.ids[row], "", "never goes extinct", was, now))
    if changed.size:
        log.sentences.append(
            f"Whether it can go extinct changes for {patches_counted(changed.size)}."
        )
    return replace(ours, permanent=permanent)

"""A project: one zip file with the settings, data, fits and results. It holds no code."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...caveat import as_records, from_records
from ...errors import InputError
from ...models.scenario import DATA_SECTIONS, FORMAT, AnyScenario, build_scenario, check_format
from ...models.settings import Settings
from ...models.surveys import Counts, FieldData, Surveys
from ...version import VERSION
from ..atomic import replacing
from ..backgrounds.settings import with_relative_paths, with_whole_paths
from ..guards import archive
from ..importing.reuse_choices import lasting_choices
from ..text.dates import rising
from .landscape_arrays import packed, unpacked
from .migration import migrated_fits

SUFFIX = ".metapop"
INDEX = "project.json"
# Results can be made again, so they never take a project near the size that cannot be opened.
MOST_KEPT_BYTES = 200_000_000
NO_MODEL = (
    "The scenario has no [model], so a first one is scaled to the data. Its numbers are guesses "
    "until it is fitted."
)
MALFORMED = (KeyError, TypeError, ValueError, AttributeError, MemoryError, RecursionError)


@dataclass(frozen=True, eq=False)
class Project:
    """Settings that need not be valid yet, with their data and the fits made so far."""

    settings: Settings
    data: FieldData = field(default_factory=FieldData)
    # Each as `Fit.to_dict` gives it.
    fits: tuple[dict[str, Any], ...] = ()
    # The results that it was saved with, by study: a stamp of what each holds for, and the result
    # packed. They may be stale, so only `results.result_cache` reads them.
    kept: Mapping[str, tuple[str, bytes]] = field(default_factory=dict, repr=False)

    @property
    def notes(self) -> list[str]:
        """The data's notes, without one that a fit has made untrue."""
        return [note for note in self.data.notes if note != NO_MODEL or not self.fits]

    def scenario(self) -> AnyScenario:
        return replace(build_scenario(self.settings, self.data), fits=self.fits, kept=self.kept)


def without_files(settings: Settings) -> Settings:
    """The settings without the sections that say where the data came from."""
    return {name: section for name, section in settings.items() if name not in DATA_SECTIONS}


def import_choices(project: Project) -> Settings:
    """How the project's files were read, as far as that may hold for other files."""
    return project.data.choices | lasting_choices(project.settings)


def detached(project: Project) -> Project:
    """Cut a project off from its outdated files, but keep how they were read."""
    data = replace(project.data, choices=import_choices(project))
    return replace(project, settings=without_files(project.settings), data=data)


def save_project(project: Project, path: Path) -> None:
    data, arrays = project.data, dict[str, Any]()
    settings = with_relative_paths(project.settings, path.parent, remember=True)
    index: dict[str, Any] = {
        "format": FORMAT,
        "saved_by": VERSION,
        # The data is inside, so the names of its files would only mislead on another machine.
        "settings": without_files(settings) | {"format": FORMAT},
        "fits": project.fits,
        "skipped": data.skipped,
        "notes": data.notes,
        "caveats": as_records(data.notes),
        "simulated": data.simulated,
        "choices": import_choices(project),
        "fingerprints": sorted(data.fingerprints),
        "counts": data.counts and asdict(data.counts),
    }
    if (landscape := data.landscape) is not None:
        index["landscape"], arrays = packed(landscape)
    if (surveys := data.surveys) is not None:
        index["surveys"] = {key: getattr(surveys, key) for key in ("years", "labels", "dates")}
        arrays |= {"visits": surveys.visits, "sightings": surveys.sightings}
    kept = _within_limit(project.kept)
    index["results"] = {name: stamp for name, (stamp, _) in kept.items()}
    with (
        replacing(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, True, 1) as file,
    ):
        file.writestr(INDEX, json.dumps(index, indent=1, default=str))
        for name, values in arrays.items():
            buffer = io.BytesIO()
            np.save(buffer, values, allow_pickle=False)
            # A table of mostly absent links packs so well that it would look like a zip bomb.
            packing = zipfile.ZIP_STORED if name == "distances" else None
            file.writestr(f"{name}.npy", buffer.getvalue(), packing)
        for name, (_, content) in kept.items():
            file.writestr(f"results/{name}", content, zipfile.ZIP_STORED)


def _within_limit(kept: Mapping[str, tuple[str, bytes]]) -> dict[str, tuple[str, bytes]]:
    chosen, bytes_left = {}, MOST_KEPT_BYTES
    for name, (stamp, content) in kept.items():
        if len(content) <= bytes_left:
            chosen[name], bytes_left = (stamp, content), bytes_left - len(content)
    return chosen


def load_project(path: Path) -> Project:
    with archive(path, path.name, own=True) as file:
        try:
            index = json.loads(file.read(INDEX))
            check_format(index, path.name)
            data, fits = _data(index, file), tuple(map(dict, index["fits"]))
            fits = migrated_fits(fits, data, index.get("format", 1))
            settings = with_whole_paths(dict(index["settings"]), path.parent)
            return Project(settings, data, fits, _kept(index, file))
        except InputError:
            raise
        except MALFORMED as error:
            raise InputError(path.name, f"This is not a whole project file ({error}).") from None


def _kept(index: dict[str, Any], file: zipfile.ZipFile) -> dict[str, tuple[str, bytes]]:
    """The kept results that can be read. A damaged one must not keep the project from opening."""
    stamps, kept = index.get("results"), {}
    for name, stamp in stamps.items() if isinstance(stamps, dict) else ():
        with suppress(KeyError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            kept[name] = str(stamp), file.read(f"results/{name}")
    return kept


def _data(index: dict[str, Any], file: zipfile.ZipFile) -> FieldData:
    def array(name: str, kind: type, *shape: int) -> Any:
        values = np.load(io.BytesIO(file.read(f"{name}.npy")), allow_pickle=False)
        if values.ndim != len(shape) or any(
            0 <= want != got for want, got in zip(shape, values.shape, strict=True)
        ):
            raise ValueError(f"{name} has the wrong size")
        return values.astype(kind)

    landscape = surveys = counts = None
    size = -1
    if about := index.get("landscape"):
        landscape = unpacked(about, array, [name.removesuffix(".npy") for name in file.namelist()])
        size = len(landscape)
    if about := index.get("surveys"):
        years = tuple(map(int, about["years"]))
        visits, sightings = (
            array(name, np.int32, size, len(years)) for name in ("visits", "sightings")
        )
        dates = tuple(map(float, about.get("dates", ())))
        if dates and (len(dates) != len(years) or not rising([0, *dates, 1e9])):
            raise ValueError("the dates do not suit the surveys")
        surveys = Surveys(years, visits, sightings, tuple(about["labels"]), dates)
    if about := index["counts"]:
        counts = Counts(tuple(map(int, about["years"])), tuple(map(int, about["occupied"])))
    skipped = int(index["skipped"])
    notes = tuple(from_records(index["notes"], index.get("caveats", ())))
    choices = lasting_choices(index.get("choices", {}))
    read = frozenset(map(str, index.get("fingerprints", ())))
    return FieldData(landscape, surveys, counts, skipped, notes, index["simulated"], choices, read)

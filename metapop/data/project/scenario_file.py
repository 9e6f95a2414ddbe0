"""Scenario files: settings as TOML, beside the tables that they name."""

import csv
import io
import os
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...errors import InputError
from ...models.scenario import DATA_SECTIONS, FORMAT, SECTIONS, check_format
from ...models.settings import Settings, changed, get, table
from ...models.surveys import FieldData
from ..atomic import replacing, write_text
from ..backgrounds.settings import with_relative_paths, with_whole_paths
from ..distances.write_maps import written_maps
from ..guards import file_bytes
from ..sources import Sources
from ..tables.sheets import cell_text, decoded
from ..text.cells import defused
from .fitted_section import fitted_section
from .project_file import Project, save_project, without_files
from .write_tables import written_sections

FILE_KEYS = (
    "patches.file", "patches.distances", "patches.outlines", "patches.resistance",
    "patches.resistance.file", "surveys.file", "years.file", "years.future",
)  # fmt: skip


def read_settings(path: Path) -> Settings:
    """A scenario's settings, with the paths in them made absolute."""
    content = decoded(file_bytes(path, path.name), path.name, path.name)[0]
    try:
        settings = tomllib.loads(content.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(path.name, f"This is not a valid scenario file: {error}.") from None
    check_format(settings, path.name)
    return anchored(settings, path.parent)


def anchored(settings: Settings, folder: Path) -> Settings:
    table(settings, "", SECTIONS)
    settings, sources = with_whole_paths(settings, folder), Sources(folder.absolute())
    return changed(settings, {k: str(sources.path(f)) for k, f in named_files(settings).items()})


def named_files(settings: Settings) -> dict[str, str]:
    """The files that settings name, by the path of the setting that names each."""
    keys = list(FILE_KEYS)
    if isinstance(covariates := get(settings, "patches.covariates"), dict):
        keys += [f"patches.covariates.{name}{key}" for name in covariates for key in ("", ".file")]
    for path in ("patches.join", "surveys.join"):
        given = get(settings, path)
        places = range(1, len(given) + 1) if isinstance(given, list) else ()
        keys += [
            f"{entry}{key}"
            for entry in (path, *(f"{path}.{at}" for at in places))
            for key in ("", ".file")
        ]
    return {key: file for key in keys if isinstance(file := get(settings, key), str) and file}


def save(project: Project, path: Path) -> None:
    """Save as a scenario if the name ends in .toml, and else as a project."""
    if path.suffix.lower() != ".toml":
        save_project(project, path)
        return
    import tomlkit

    settings = with_relative_paths(project.settings, path.parent)
    files = {key: Path(file) for key, file in named_files(settings).items()}
    described = any(section in settings for section in DATA_SECTIONS)
    if described and all(file.is_file() for file in files.values()):
        settings = changed(settings, {key: _from(path, file) for key, file in files.items()})
    else:
        settings = without_files(settings) | tables_beside(project.data, path)
    if isinstance(classes := get(settings, "patches.resistance.classes"), dict):
        # In Python they may have been given as numbers, which TOML's keys cannot be.
        named = {str(value): resistance for value, resistance in classes.items()}
        settings = changed(settings, {"patches.resistance.classes": named})
    settings = settings | fitted_section(project)
    # The settings may have been opened from an earlier format.
    write_text(path, tomlkit.dumps({"format": FORMAT} | changed(settings, {"format": None})))


def _from(scenario: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), scenario.resolve().parent)).as_posix()
    except ValueError:
        # On another Windows drive.
        return file.as_posix()


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_csv_cell(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def _csv_cell(cell: object) -> str:
    if isinstance(cell, str):
        return defused(cell)
    return "" if cell != cell else cell_text(cell)


def tables_beside(data: FieldData, path: Path) -> Settings:
    """Write data that no file holds to tables beside the scenario, and describe them."""

    def write(ending: str, content: bytes) -> str:
        file = first = path.with_name(f"{path.stem}-{ending}")
        copy = 1
        # The user chose only the scenario's name, so no other file of theirs is overwritten.
        while file.exists() and file.read_bytes() != content:
            copy += 1
            file = first.with_stem(f"{first.stem}-{copy}")
        with replacing(file) as draft:
            draft.write_bytes(content)
        return file.name

    def write_table(kind: str, rows: Iterable[Sequence[object]]) -> str:
        return write(f"{kind}.csv", csv_text(rows).encode("utf-8-sig"))

    sections = written_sections(data, write_table)
    if data.landscape is not None:
        sections["patches"] |= written_maps(data.landscape, write)
    return sections

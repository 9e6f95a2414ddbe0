"""Keeping an export from replacing a file that the project was read from."""

from pathlib import Path

from ...errors import InputError
from ..backgrounds.settings import listed_backgrounds
from ..sources import fingerprint
from .project_file import Project
from .scenario_file import named_files


def refuse_input(path: Path, project: Project) -> None:
    """Refuse to write to a file that the settings name, or that the data was once read from."""
    if not path.is_file():
        return
    backgrounds = [b.get("file") for b in listed_backgrounds(project.settings) if type(b) is dict]
    named = (Path(str(file)) for file in (*named_files(project.settings).values(), *backgrounds))
    if fingerprint(path) in project.data.fingerprints or any(
        file.is_file() and file.samefile(path) for file in named
    ):
        raise InputError(
            path.name,
            "This file holds data that the project was made from, so it has not been replaced. "
            "Choose another name.",
        )

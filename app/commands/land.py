"""Commands that tell the open project about the land: distances across it, and covariates of it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from metapop.data.distances.raster_covariates import COMMONEST, MEAN, with_raster_covariates
from metapop.data.problems import Findings
from metapop.data.project.project_file import Project, detached
from metapop.data.rasters.raster import is_raster
from metapop.data.sources import Sources
from metapop.distances.remeasure import is_tabled
from metapop.models.landscape import Landscape
from metapop.models.settings import one_or_more

from ..dialogs import native_dialogs
from ..importer.distances_dialog import DistancesDialog
from ..state.jobs import as_work
from ..widgets.banner import Banner
from .files import FileCommands


def _require_positions(files: FileCommands) -> Landscape | None:
    landscape = files.document.project.data.landscape
    if landscape is None or not landscape.mapped:
        files.refused.emit("This needs patches that have positions. Import some first.")
        return None
    return landscape


def _likely_raster(project: Project) -> str:
    """The one that the patches came from, or else the lowest background."""
    named = [project.settings.get("patches"), *one_or_more(project.settings.get("backgrounds", []))]
    files = (str(each.get("file")) for each in named if isinstance(each, dict))
    return next((file for file in files if is_raster(file) and Path(file).is_file()), "")


def ask_distances(files: FileCommands) -> None:
    if (landscape := _require_positions(files)) is None:
        return
    if is_tabled(landscape):
        files.refused.emit("The distances come from a table. Import the patches without it first.")
        return
    document = files.document
    dialog = DistancesDialog(
        files.window, document.project, _likely_raster(document.project), files.folder
    )

    def accepted() -> None:
        assert dialog.measured is not None
        # A fit may have ended while the dialog was open, so the project is taken as it is now.
        project = replace(detached(document.project), data=dialog.measured.data)
        document.replace(project, "change the distances")

    files.show(dialog, accepted)


def ask_covariate(files: FileCommands, banner: Banner) -> None:
    if _require_positions(files) is None:
        return
    for path in native_dialogs.rasters_to_open(files.window, files.folder)[:1]:
        banner.say(
            f"What should each patch take from “{path.name}”? A measure, such as height, has a "
            "mean. Classes, such as land cover, have none.",
            The_mean=partial(_add_covariate, files, path, MEAN),
            The_commonest_class=partial(_add_covariate, files, path, COMMONEST),
        )


def _add_covariate(files: FileCommands, path: Path, summary: str) -> None:
    if (before := _require_positions(files)) is None:
        return
    name, findings = path.stem.replace(".", " "), Findings()
    patches = {"covariates": {name: {"file": str(path), "summary": summary}}}

    def added(landscape: Landscape) -> None:
        project = files.document.project
        if project.data.landscape is not before:
            files.refused.emit("The patches were changed meanwhile. Add the covariate again.")
            return
        project, notes = detached(project), [problem.message for problem in findings.problems]
        data = replace(project.data, landscape=landscape, notes=(*project.data.notes, *notes))
        files.document.replace(replace(project, data=data), "add a covariate")
        files.refused.emit(" ".join([f"Each patch now has the covariate “{name}”.", *notes]))

    read = partial(with_raster_covariates, before, patches, Sources(), findings)
    files.run_job("covariate", lambda: as_work(read, "Reading"), added)

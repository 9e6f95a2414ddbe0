"""The system's own dialogs. They stand here alone so that tests can answer for the user."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QFileDialog, QMessageBox, QWidget

KINDS = {
    "metapop": "Project, with its data",
    "toml": "Scenario",
    "png": "Picture",
    "svg": "Vector picture",
    "pdf": "PDF",
    "csv": "Numbers as text",
    "xlsx": "Workbook",
    "gpkg": "GeoPackage",
    "docx": "Word document",
    "html": "Web page",
    "py": "Python script",
}
TABLES = "*.csv *.tsv *.txt *.dat *.xlsx *.xlsm *.xls *.ods *.rda *.RData *.rdata *.rds *.inp *.pao"
LAYERS = "*.gpkg *.shp *.zip *.geojson *.json *.kml *.kmz *.gpx"
RASTERS = "*.tif *.tiff *.asc"
DATA = f"{TABLES} {LAYERS} {RASTERS}"


def files_to_open(parent: QWidget, folder: Path, data_only: bool = False) -> list[Path]:
    title, kinds = (
        ("Import", f"Tables and GIS files ({DATA})")
        if data_only
        else ("Open", f"Projects, scenarios and data (*.metapop *.toml {DATA})")
    )
    return _files(parent, title, folder, kinds)


def rasters_to_open(parent: QWidget, folder: Path) -> list[Path]:
    return _files(parent, "Choose a raster", folder, f"GeoTIFFs and ASCII grids ({RASTERS})")


def layers_to_open(parent: QWidget, folder: Path) -> list[Path]:
    return _files(parent, "Choose a GIS file", folder, f"GIS files ({LAYERS})")


def backgrounds_to_open(parent: QWidget, title: str, folder: Path) -> list[Path]:
    return _files(parent, title, folder, f"Pictures and GIS layers ({RASTERS} *.mbtiles {LAYERS})")


def colour_to_use(parent: QWidget, now: str) -> str:
    chosen = QColorDialog.getColor(QColor(now), parent, "Colour")
    return chosen.name() if chosen.isValid() else now


def _files(parent: QWidget, title: str, folder: Path, kinds: str) -> list[Path]:
    chosen = QFileDialog.getOpenFileNames(parent, title, str(folder), f"{kinds};;All files (*)")
    return list(map(Path, chosen[0]))


def file_to_save(parent: QWidget, title: str, suggested: Path, kinds: Sequence[str]) -> Path | None:
    filters = {f"{KINDS[kind]} (*.{kind})": kind for kind in kinds}
    dialog = QFileDialog(parent, title, str(suggested.parent))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(filters))
    dialog.selectFile(suggested.name)
    # The dialog adds the ending itself, so that its question about overwriting names the real file.
    dialog.setDefaultSuffix(kinds[0])
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    chosen = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return chosen


def keep_changes(parent: QWidget, name: str) -> bool | None:
    """Whether to save first, or None to go back."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(
        QMessageBox.Icon.Question,
        "Unsaved changes",
        f"Save the changes to “{name}”?",
        buttons.Save | buttons.Discard | buttons.Cancel,
        parent,
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    answer = box.exec()
    box.deleteLater()
    return None if answer == buttons.Cancel else answer == buttons.Save

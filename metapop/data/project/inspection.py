"""What a data file holds, in numbers."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ...models.landscape import SQUARE_METRES
from ...models.settings import Settings, get, one_of
from ..columns.covariate_list import covariate_lines, covariates_of
from ..importing.read_data import Reading
from .open_project import is_saved_work, read_any


@dataclass(frozen=True)
class Inspection:
    reading: Reading
    # Empty where the file names none, and areas are summed as they stand.
    area_unit: str

    @property
    def covariate_lines(self) -> list[str]:
        return covariate_lines(self.reading.data.landscape)

    def to_dict(self) -> dict[str, Any]:
        data = self.reading.data
        landscape, surveys, counts = data.landscape, data.surveys, data.counts
        found: dict[str, Any] = dict.fromkeys(
            ("patches", "total_area", "years", "surveyed", "occupied")
        )
        if counts is not None:
            found |= {"years": counts.years, "occupied": counts.occupied}
        if surveys is not None:
            found |= {
                "patches": len(surveys.visits),
                "years": surveys.years,
                "surveyed": surveys.surveyed.sum(axis=0),
                "occupied": surveys.occupied.sum(axis=0),
            }
        if landscape is not None:
            areas = landscape.in_units(
                landscape.length_unit, self.area_unit or landscape.area_unit
            ).area
            total = None if landscape.sizeless else areas.sum()
            found |= {"patches": len(landscape), "total_area": total}
        return found | {
            "skipped": data.skipped,
            "area_unit": self.area_unit or None,
            "survey_labels": surveys.labels or None if surveys else None,
            "survey_dates": surveys.dates or None if surveys else None,
            "step_years": data.clock.step if data.clock.in_years else None,
            "covariates": [asdict(covariate) for covariate in covariates_of(landscape)],
            "area_years": landscape.areas.years if landscape and landscape.areas else None,
            "settings": self.reading.settings,
            "roles": [asdict(account) for account in self.reading.accounts],
            "problems": [asdict(problem) for problem in self.reading.problems],
        }


def inspect_file(path: Path, changes: Settings | None = None) -> Inspection:
    """A scenario's data must be usable. A bare table's problems are listed instead."""
    settings, reading = read_any(path, changes or {})
    if is_saved_work(path):
        reading.usable()
    unit = one_of(get(settings, "model.units.area", "ha"), "model.units.area", SQUARE_METRES)
    landscape = reading.data.landscape
    measured = reading.measured and landscape is not None and not landscape.sizeless
    return Inspection(reading, unit if measured else "")

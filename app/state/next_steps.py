"""What comes next from each page, as the project stands. Nothing here knows of Qt."""

from dataclasses import dataclass

from metapop.report.views.view import spatial
from metapop.results.fit_provenance import basis_of
from metapop.results.registry import FIT, Results


@dataclass(frozen=True)
class Step:
    text: str
    # The button that takes it, and the window's command that this gives.
    label: str
    command: str


IMPORT = Step("Next: bring in your patches and surveys.", "Import", "import")
TO_FIT = Step("Next: fit the model to these surveys.", "Fit", "page:Fit")
TO_FORECAST = Step("Next: read the forecast.", "Forecast", "page:Forecast")
TO_PLANS = Step("Next: see which patches matter, and compare plans.", "Plans", "page:Plans")
TO_REPORT = Step("Next: write the report.", "Report", "page:Report")
MEND = Step("Next: mend the setting that is marked in red.", "Forecast", "page:Forecast")


def _surveyed(results: Results) -> bool:
    return bool(results.data.surveys or results.data.counts)


def _after_data(results: Results) -> Step:
    if _surveyed(results):
        return TO_FIT
    if results.data.landscape is None:
        return IMPORT
    text = "Next: with no surveys to fit, set the model's values yourself."
    return Step(text, "Forecast", "page:Forecast")


def _after_fit(results: Results) -> Step:
    fit = results[FIT]
    if not _surveyed(results):
        return IMPORT
    if fit is None or fit.data != results.data.digest:
        return Step("Next: fit the model. The settings can stay as they are.", "Fit now", "run")
    if fit.reliance and fit.reliance["level"] == "unusable":
        return Step("Next: read why this fit is unusable, and check the data.", "Data", "page:Data")
    if fit.model != results.project.settings.get("model"):
        return Step("Next: forecast with this fit.", "Use this fit", "use_fit")
    return TO_FORECAST


def _after_forecast(results: Results) -> Step:
    basis = basis_of(results)
    if _surveyed(results) and (basis.stale or not basis.fitted):
        return TO_FIT
    if spatial(results) or _surveyed(results):
        return TO_PLANS
    return Step("Next: drag a slider, or try another model.", "Examples", "gallery")


def _after_plans(results: Results) -> Step:
    if results.project.settings.get("plans"):
        return TO_REPORT
    return Step("Next: make a plan, or go on without one.", "Report", "page:Report")


def next_step(page: str, results: Results) -> Step | None:
    """None on the start page, which offers nothing else."""
    if page == "Start":
        return None
    if page == "Data":
        return _after_data(results)
    if results.checked is None:
        return MEND
    if page == "Report":
        return Step("Last: save the report, and the project.", "Save as PDF", "report:pdf")
    after = {"Fit": _after_fit, "Forecast": _after_forecast, "Plans": _after_plans}
    return after[page](results)

"""What comes next from each page, as the project stands. Nothing here knows of Qt."""

from dataclasses import dataclass

from metapop.report.views.view import spatial
from metapop.results.fit_provenance import basis_of
from metapop.results.registry import FIT, Results


@dataclass(frozen=True)
class NextStep:
    text: str
    # The button that takes it, and the window's command that this gives.
    label: str
    command: str


IMPORT = NextStep("Next: bring in your patches and surveys.", "Import", "import")
TO_FIT = NextStep("Next: fit the model to these surveys.", "Fit", "page:Fit")
TO_FORECAST = NextStep("Next: read the forecast.", "Forecast", "page:Forecast")
TO_PLANS = NextStep("Next: see which patches matter, and compare plans.", "Plans", "page:Plans")
TO_REPORT = NextStep("Next: write the report.", "Report", "page:Report")
FIX_SETTING = NextStep("Next: mend the setting that is marked in red.", "Forecast", "page:Forecast")


def _has_surveys(results: Results) -> bool:
    return bool(results.data.surveys or results.data.counts)


def _after_data(results: Results) -> NextStep:
    if _has_surveys(results):
        basis = basis_of(results)
        return TO_FORECAST if basis.fit and not basis.stale else TO_FIT
    if results.data.landscape is None:
        return IMPORT
    text = "Next: with no surveys to fit, set the model's values yourself."
    return NextStep(text, "Forecast", "page:Forecast")


def _after_fit(results: Results) -> NextStep:
    fit = results[FIT]
    if not _has_surveys(results):
        return IMPORT
    if fit is None or fit.data != results.data.digest:
        return NextStep("Next: fit the model. The settings can stay as they are.", "Fit now", "run")
    if fit.reliance and fit.reliance["level"] == "unusable":
        return NextStep(
            "Next: read why this fit is unusable, and check the data.", "Data", "page:Data"
        )
    if fit.model != results.project.settings.get("model"):
        return NextStep("Next: forecast with this fit.", "Use this fit", "use_fit")
    return TO_FORECAST


def _after_forecast(results: Results) -> NextStep:
    basis = basis_of(results)
    if _has_surveys(results) and (basis.stale or not basis.fitted):
        return TO_FIT
    if spatial(results) or _has_surveys(results):
        return TO_PLANS
    return NextStep("Next: drag a slider, or try another model.", "Examples", "gallery")


def _after_plans(results: Results) -> NextStep:
    if results.project.settings.get("plans"):
        return TO_REPORT
    return NextStep("Next: make a plan, or go on without one.", "Report", "page:Report")


def next_step(page: str, results: Results) -> NextStep | None:
    """The step to suggest next, or None on the start page, which offers nothing else."""
    if page == "Start":
        return None
    if page == "Data":
        return _after_data(results)
    if results.checked is None:
        return FIX_SETTING
    if page == "Report":
        return NextStep("Last: save the report, and the project.", "Save as PDF", "report:pdf")
    after = {"Fit": _after_fit, "Forecast": _after_forecast, "Plans": _after_plans}
    return after[page](results)

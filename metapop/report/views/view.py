"""What every view declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from ...models.plot_settings import chosen_layers
from ...models.scenario import IdenticalScenario, SpatialScenario
from ...results.fit_provenance import basis_of
from ...results.registry import ANALYSIS, AnyStudy, Results
from ...studies.analysis import IdenticalAnalysis, SpatialAnalysis
from ..figures.backgrounds import with_backgrounds
from ..figures.captions import Caption
from ..figures.figure import Figure, Listing


@dataclass(frozen=True)
class View:
    name: str
    # The window's page and tab, and the view's title within the tab.
    place: tuple[str, str]
    title: str
    # Raises Declined, with the reason, where there is nothing to show.
    draw: Callable[[Results], Figure | Listing]
    applies: Callable[[Results], bool]
    # The studies that it cannot be drawn without, and those that it adds as they arrive.
    needs: tuple[AnyStudy, ...] = ()
    uses: tuple[AnyStudy, ...] = ()
    # The choices that it offers, by name.
    options: Callable[[Results], Mapping[str, str]] | None = None
    # The years that it can play through.
    years: Callable[[Results], list[int]] | None = None
    # Warnings by layer. Each goes into the caption only while its layer is on show.
    cautions: Callable[[Results], Mapping[str, str]] | None = None
    # True if it compares models itself, so that no others are laid over it.
    compares_models: bool = False


def _choose_layers(view: View, results: Results, figure: Figure) -> Figure:
    """Show the layers that the scenario chooses, and add the warnings about them."""
    labels = {mark.label for mark in figure.marks} - {""}
    chosen = chosen_layers(results.project.settings).get(view.name)
    # A choice that fits none of the layers, as after a change of model, would leave a blank plot.
    if chosen and labels & set(chosen) and results.option != "all":
        figure = replace(figure, hidden_layers=frozenset(labels - set(chosen)))
    cautions = view.cautions(results) if view.cautions else {}
    warnings = [text for label, text in cautions.items() if label in labels - figure.hidden_layers]
    return replace(figure, caption=Caption(figure.caption, *warnings))


def with_caveats(view: View) -> View:
    """A view of a model's answers says in its caption what in it is not to be relied on."""

    def draw(results: Results) -> Figure | Listing:
        shown = view.draw(results)
        if isinstance(shown, Figure):
            shown = _choose_layers(view, results, shown)
        provenance, sentences = basis_of(results), [shown.caption]
        if provenance.doubtful:
            sentences.append(f"Based on a fit that is {provenance.level}.")
        if provenance.stale:
            sentences.append("The data has changed since the fit.")
        return replace(shown, caption=Caption(*sentences))

    answers = view.place[0] in ("Forecast", "Plans") and (view.needs or view.uses)
    return replace(view, draw=draw) if answers else view


def on_backgrounds(view: View) -> View:
    def draw(results: Results) -> Figure | Listing:
        shown = view.draw(results)
        return with_backgrounds(shown, results) if isinstance(shown, Figure) else shown

    return replace(view, draw=draw)


def any_model(results: Results) -> bool:
    return results.checked is not None


def identical(results: Results) -> bool:
    return isinstance(results.checked, IdenticalScenario)


def spatial(results: Results) -> bool:
    return isinstance(results.checked, SpatialScenario)


def identical_analysis(results: Results) -> IdenticalAnalysis:
    """The analysis, for a view that applies to identical patches, and needs the analysis."""
    analysis = results.need(ANALYSIS)
    assert isinstance(analysis, IdenticalAnalysis)
    return analysis


def spatial_analysis(results: Results) -> SpatialAnalysis:
    """The analysis, for a view that applies to a real landscape, and needs the analysis."""
    analysis = results.need(ANALYSIS)
    assert isinstance(analysis, SpatialAnalysis)
    return analysis

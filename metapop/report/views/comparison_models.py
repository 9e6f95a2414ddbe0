"""Several models on one plot, each in its own colour."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import product

import numpy as np

from ...errors import Declined, InputError
from ...models.comparison_models import AS_RATES, MAIN, Other, described, others
from ...results.registry import AnyStudy, Results
from ...work import Work, as_part
from ..figures.captions import split_sentences
from ..figures.colours import GREY, INK, KIND_COLOURS
from ..figures.figure import Band, Bars, Figure, HeatMap, Level, Line, Listing, Mark, Points, Runs
from .view import View

# With colour taken by the model, these tell its curves apart: a factor on the width, and a style.
STROKES = tuple(product((1.0, 0.5), ("solid", "dashed", "dotted")))
RUNS_EACH = 3


def is_comparable(view: View) -> bool:
    """Whether the view is of a model's answers, and so can hold other models' too."""
    studies = (*view.needs, *view.uses)
    asked_for = any(study.button or study.gathers for study in studies)
    return bool(studies) and not (asked_for or view.compares_models or view.place[1] == "Map")


def studies_beside(view: View) -> tuple[AnyStudy, ...]:
    """What to make of each other model, for this view."""
    return tuple(dict.fromkeys((*view.needs, *view.uses))) if is_comparable(view) else ()


def colour_of(other: Other, models: Sequence[Other]) -> str:
    """The main model has the first colour, and those that are drawn take the rest in turn."""
    place = 0 if other.is_main else 1 + sum(not m.is_main for m in models[: models.index(other)])
    return KIND_COLOURS[place % len(KIND_COLOURS)]


def side_by_side(
    view: View, results: Results, models: Sequence[Other], found: Mapping[str, Results]
) -> Figure | Listing:
    """A view of the main model, with the others laid over it.

    Args:
        view: What to draw.
        results: The main model's. They must hold what the view needs.
        models: The `others` of its scenario.
        found: Their results so far, by name. A model that has none yet is left out silently, and
            one that cannot be drawn is left out with its reason in the caption.
    """
    main = view.draw(results)
    if not is_comparable(view) or all(other.is_main for other in models):
        return main
    name = next((other.name for other in models if other.is_main), MAIN)
    shown, colours, notes = {name: main}, {name: KIND_COLOURS[0]}, []
    for other in (other for other in models if not other.is_main):
        try:
            own = _draw_model(view, results, other, found.get(other.name), main)
        except (Declined, InputError) as reason:
            why = reason.problem if isinstance(reason, InputError) else reason
            notes.append(f"“{other.name}” is left out. {why}")
            continue
        if own is not None:
            # An entry may itself be called as the main model is.
            label = f"{other.name}, beside it" if other.name == name else other.name
            shown[label], colours[label] = own, colour_of(other, models)
            notes += _describe(other, results)
    whole = _combine(shown, colours) if len(shown) > 1 else main
    return replace(whole, caption=" ".join(filter(None, [whole.caption, *dict.fromkeys(notes)])))


def _draw_model(
    view: View, results: Results, other: Other, own: Results | None, main: Figure | Listing
) -> Figure | Listing | None:
    if other.scenario is None:
        raise Declined(described(other, results.scenario))
    if not view.applies(own or Results.of(other.scenario)):
        raise Declined("It has no such view.")
    if own is None or any(own[study] is None for study in view.needs):
        return None
    if all(own[study] is None for study in studies_beside(view)):
        return None
    shown = view.draw(replace(own, option=results.option, year=results.year))
    if isinstance(main, Figure) and any(map(_fills_the_plot, main.marks)):
        raise Declined("A map of colours holds one model.")
    if _axes_of(shown) != _axes_of(main):
        raise Declined("Its axes or columns are not the same.")
    return shown


def _fills_the_plot(mark: Mark) -> bool:
    if isinstance(mark, HeatMap):
        return mark.shading.shades != "density"
    return not isinstance(mark, Line | Band | Runs | Bars | Points | Level)


def _axes_of(shown: Figure | Listing) -> object:
    if isinstance(shown, Listing):
        return list(shown.header)
    # Ticks that are words name kinds, which must be the same ones.
    kinds = [
        ticks if ticks and any(text[:1].isalpha() for text in ticks.values()) else None
        for ticks in (shown.x_ticks, shown.y_ticks)
    ]
    return _probability_or_rate(shown.x_label), shown.y_label, shown.log_x, shown.log_y, kinds


def _probability_or_rate(label: str) -> str:
    """An axis serves a probability and the rate that has the same number."""
    return re.sub(r"\b(?:probability|rate)\b(.*?)(?:, per \w+)?$", r"probability or rate\1", label)


def _describe(other: Other, results: Results) -> Iterator[str]:
    assert other.scenario is not None
    if other.pinned:
        yield f"{other.name}: {described(other, results.scenario)}."
    elif other.scenario.model.continuous != results.scenario.model.continuous:
        yield AS_RATES


def _combine(shown: Mapping[str, Figure | Listing], colours: dict[str, str]) -> Figure | Listing:
    tables = {name: each for name, each in shown.items() if isinstance(each, Listing)}
    if not tables:
        return overlay_figures(
            {n: each for n, each in shown.items() if isinstance(each, Figure)}, colours
        )
    first = next(iter(tables.values()))
    rows = [(name, *row) for name, table in tables.items() for row in table.rows]
    return Listing(first.title, ("Model", *first.header), rows, _caption(tables))


def overlay_figures(figures: Mapping[str, Figure], colours: Mapping[str, str]) -> Figure:
    """Figures with the same axes as one, by model. The first gives the title.

    Each layer's label starts with its model's name. Neutral marks that all of them share, such as
    the surveys, are drawn once. Bars stand side by side, and shaded densities are left out.
    """
    first, *rest = figures.values()
    marks = [
        mark
        for mark in first.marks
        if getattr(mark, "colour", "") in (INK, GREY)
        and all(any(_same(mark, theirs) for theirs in other.marks) for other in rest)
    ]
    common, strokes = list(marks), _strokes(figures.values())
    hidden = {mark.label for mark in common} & first.hidden_layers
    for place, (name, figure) in enumerate(figures.items()):
        for mark in figure.marks:
            if isinstance(mark, HeatMap) or any(_same(mark, shared) for shared in common):
                continue
            own = _restyle(mark, colours[name], strokes, place, len(figures))
            marks.append(replace(own, label=layer_label(name, mark.label)))
            if mark.label in figure.hidden_layers:
                hidden.add(marks[-1].label)
    # What fills an area goes beneath every model's curves.
    marks.sort(key=lambda mark: not isinstance(mark, Band | Bars))
    return replace(
        first,
        marks=marks,
        x_label=first.x_label
        if all(f.x_label == first.x_label for f in rest)
        else _probability_or_rate(first.x_label),
        caption=_caption(figures),
        x_range=_union([figure.x_range for figure in figures.values()]),
        y_range=_union([figure.y_range for figure in figures.values()]),
        hidden_layers=frozenset(hidden),
    )


def layer_label(model: str, layer: str) -> str:
    """What a model's layer is called in the legend of several models."""
    if not (model and layer):
        return layer
    keeps_capital = layer.startswith("Gaussian") or not layer.split()[0][1:].islower()
    return f"{model}: {layer if keeps_capital else layer[0].lower() + layer[1:]}"


def _same(one: Mark, other: Mark) -> bool:
    return type(one) is type(other) and all(
        np.array_equal(getattr(one, field.name), getattr(other, field.name))
        for field in fields(one)
    )


def _strokes(figures: Iterable[Figure]) -> dict[str, tuple[float, str]]:
    """A stroke for each label: its own style where that is free. Those on show choose first."""
    lines = [
        (mark.label in figure.hidden_layers, mark)
        for figure in figures
        for mark in figure.marks
        if isinstance(mark, Line) and mark.label
    ]
    chosen: dict[str, tuple[float, str]] = {}
    for _, line in sorted(lines, key=lambda pair: pair[0]):
        free = [stroke for stroke in STROKES if stroke not in chosen.values()] or STROKES
        chosen.setdefault(line.label, (1.0, line.style) if (1.0, line.style) in free else free[0])
    return chosen


def _restyle(
    mark: Mark, colour: str, strokes: Mapping[str, tuple[float, str]], place: int, count: int
) -> Mark:
    match mark:
        case Line():
            factor, style = strokes.get(mark.label, (1.0, mark.style))
            return replace(mark, colour=colour, style=style, width=factor * mark.width)
        case Band():
            return replace(mark, colour=colour, opacity=min(mark.opacity, 0.13))
        case Runs():
            return replace(mark, colour=colour, y=mark.y[:RUNS_EACH])
        case Bars():
            width = mark.width / count
            shift = (place - (count - 1) / 2) * width
            return replace(mark, colour=colour, x=mark.x + shift, width=width)
        case Points() | Level():
            return replace(mark, colour=colour)
    return mark


def _union(
    ranges: list[tuple[float | None, float | None]],
) -> tuple[float | None, float | None]:
    """An end that any figure leaves to the data is left to it."""
    lows, highs = zip(*ranges, strict=True)
    return None if None in lows else min(lows), None if None in highs else max(highs)


def _caption(shown: Mapping[str, Figure | Listing]) -> str:
    """What holds for every model is said once, and the rest under its model's name."""
    sentences = {name: split_sentences(each.caption) for name, each in shown.items()}
    common = [
        s for s in next(iter(sentences.values())) if all(s in own for own in sentences.values())
    ]
    parts = list(common)
    for name, own in sentences.items():
        if rest := [sentence for sentence in own if sentence not in common]:
            parts += [f"{name}:" * bool(name), *rest]
    return " ".join(filter(None, parts))


def drawn_with_others(view: View, results: Results) -> Work[Figure | Listing]:
    """Makes the other models' studies, and draws them all. A faulty entry is an error here."""
    models, found = others(results.scenario), {}
    for done, other in enumerate(models):
        if other.error and not other.optional:
            raise other.error
        if other.scenario and not other.is_main and view.applies(own := Results.of(other.scenario)):
            work = own.completed(studies_beside(view))
            try:
                found[other.name] = yield from as_part(work, other.name, done, len(models))
            except (Declined, InputError) as reason:
                models[done] = failed(other, reason)
    return side_by_side(view, results, models, found)


def failed(other: Other, reason: Declined | InputError) -> Other:
    """The model, marked so that a caption says why one of its studies could not be made."""
    error = reason if isinstance(reason, InputError) else InputError("", str(reason))
    return replace(other, scenario=None, error=error)

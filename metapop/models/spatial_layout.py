"""The settings of a landscape model, in the groups that the window shows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ..errors import InputError
from . import spatial_forms as spatial
from . import term_parameters as terms
from .curves import expression_of
from .fields import Choice, Field, Group, Number, Switch, Text, form_choice
from .formula import FormulaError
from .landscape import MODEL_AREAS, MODEL_LENGTHS, UNIT_LABELS, Landscape
from .parameters import Form, Parameter
from .settings import Settings, get
from .surveys import FieldData

FUNCTIONS = "Use + - * / ^, exp, log, sqrt, abs, min, max, step and tanh."
# For each part that can be typed: its variable, and its field.
FORMULA_FIELDS = {
    "kernel": ("d", Text(
        "model.kernel.expression", "Formula D(d)",
        "In the distance d, and if you wish the parameters alpha and beta. It must be 1 at 0, and "
        f"never rise. {FUNCTIONS}", "(1 + alpha*d)^-3",
    )),
    "colonisation": ("S", Text(
        "model.colonisation.expression", "Formula f(S)",
        "In the connectivity S, and if you wish the parameters y and z. It must be 0 at 0, and "
        f"never fall. {FUNCTIONS}", "y*S/(1 + y*S)",
    )),
    "rescue": ("S", Text(
        "model.rescue.expression", "Formula g(S)",
        "The factor on extinction, in the connectivity S, and if you wish the parameter w. It must "
        f"be 1 at 0, and never rise. {FUNCTIONS}", "1/(1 + w*S)",
    )),
}  # fmt: skip
RESCUE_FORM = Choice(
    f"{spatial.R}.form",
    "Rescue",
    "How extinction falls with connectivity.",
    {name: form.label for name, form in spatial.RESCUES.items()},
    "power",
    optional=True,
)
CONNECTIVITY = (
    "S<sub>i</sub> = A<sub>i</sub><sup>c</sup> Σ<sub>j≠i</sub> X<sub>j</sub> "
    "A<sub>j</sub><sup>b</sup> D(d<sub>ij</sub>)"
)
EACH_COVARIATE = "S and e are each multiplied by exp(effect × value)"
CONTINUES = Switch(
    f"{terms.TREND}.continues",
    "Continue the trend",
    "Carry it on through the forecast. Otherwise it stops at its level in the last survey.",
)


def spatial_groups(settings: Settings, timing: str, data: FieldData) -> Iterator[Group]:
    """The groups of fields that a landscape model has, given the choices made so far."""
    continuous = timing == "continuous"
    hint = "The unit that the parameters are in, whatever the file uses."
    units = [
        Choice(f"model.units.{name}", label, hint, {u: UNIT_LABELS[u] for u in known}, usual, True)
        for name, label, known, usual in (
            ("length", "Distances in", MODEL_LENGTHS, "km"),
            ("area", "Areas in", MODEL_AREAS, "ha"),
        )
    ]
    length, area = (UNIT_LABELS[unit.chosen(get(settings, unit.path))] for unit in units)

    def numbers(path: str, *parameters: Parameter) -> Sequence[Number]:
        timed = [p.timed(continuous) for p in parameters]
        return [
            Number(f"{path}.{p.name}", replace(p, unit=p.unit.format(length=length, area=area)))
            for p in timed
        ]

    def formula(name: str, form: Form) -> Sequence[Field]:
        named = _formula_parameters(settings, name, form)
        return [FORMULA_FIELDS[name][1], *numbers(f"model.{name}", *named)]

    def part(name: str, label: str, forms: Mapping[str, Form]) -> tuple[list[Field], str]:
        choice, form = form_choice(settings, f"model.{name}", label, forms, "exponential")
        own = numbers(f"model.{name}", *form.parameters) if form.expression else formula(name, form)
        fields: list[Field] = [choice, *own]
        if name == "kernel" and (distance := spatial.DISTANCES.get(form.name)):
            (decay,) = numbers("model.kernel", *form.parameters)
            fields[1] = replace(decay, reciprocal=numbers("", distance)[0].parameter)
        if form.name == "column":
            fields.append(_extinction_column(data.landscape))
        return fields, (form.rate_equation if continuous else "") or form.equation

    fields, equation = part("kernel", "Kernel", spatial.KERNELS)
    if data.landscape is not None and data.landscape.placeless:
        equation = "D(d) = 1<br>Without positions, the kernel's settings do not matter."
    elif halved := _halving_distance(settings):
        equation += f"<br>D(d) = ½ at {halved:.3g} {length}"
    fields += numbers("model", spatial.EMIGRATION, spatial.IMMIGRATION)
    yield Group("Dispersal", tuple(fields), f"{CONNECTIVITY}<br>{equation}")

    fields, equation = part("colonisation", "Form", spatial.COLONISATIONS)
    total = f"C<sub>i</sub> = m + {'' if continuous else '(1 − m) '}f(S<sub>i</sub>)"
    fields += numbers("model", spatial.MAINLAND)
    yield Group("Colonisation", tuple(fields), f"{total}<br>{equation}")

    fields, equation = part("extinction", "Form", spatial.EXTINCTIONS)
    if timing not in ("EC", "CE") or get(settings, spatial.R) is not None:
        form = spatial.RESCUES[RESCUE_FORM.chosen(get(settings, RESCUE_FORM.path))]
        if form.name == "formula":
            fields += [RESCUE_FORM, *formula("rescue", form)]
        else:
            fields += [RESCUE_FORM, *numbers("model", spatial.RESCUE)]
        equation += f"<br>{form.equation}"
    yield Group("Extinction", tuple(fields), equation)

    for title, effects in _covariate_groups(data.landscape):
        if effects:
            yield Group(title, tuple(effects), EACH_COVARIATE, extra=True)
    for title, path, parameters, equation in terms.GROUPS:
        switches = [CONTINUES] if path == terms.TREND else []
        yield Group(title, (*numbers(path, *parameters), *switches), equation, extra=True)
    stepped = timing == "simultaneous" or get(settings, "model.substeps") is not None
    steps = numbers("model", spatial.SUBSTEPS) if stepped else []
    yield Group("Units and steps", (*units, *steps), extra=True)


def _halving_distance(settings: Settings) -> float | None:
    """The distance `α^(−1/β)` at which the fat-tailed kernel halves, or None for others.

    It is shown because neither of that kernel's parameters is a distance.
    """
    form, alpha, beta = (get(settings, f"model.kernel.{key}") for key in ("form", "alpha", "beta"))
    if form != "fat-tailed" or not all(isinstance(v, int | float) and v > 0 for v in (alpha, beta)):
        return None
    logarithm = -math.log(alpha) / beta
    return math.exp(logarithm) if abs(logarithm) < 100 else None


def _formula_parameters(settings: Settings, part: str, form: Form) -> list[Parameter]:
    """The parameters that a typed formula names. While it cannot be read, those that are given."""
    (variable, field), path = FORMULA_FIELDS[part], f"model.{part}"
    try:
        text = str(get(settings, field.path, field.first_value))
        named = expression_of(form, text, variable, path).symbols
    except FormulaError:
        return [p for p in form.parameters if get(settings, f"{path}.{p.name}") is not None]
    return [p for p in form.parameters if f"{path}.{p.name}" in named]


def _extinction_column(landscape: Landscape | None) -> Choice:
    hint = "The column that holds each patch's extinction probability, or rate."
    options = {c: c for c in landscape.columns if c not in landscape.levels} if landscape else {}
    return Choice("model.extinction.column", "Column", hint, options, next(iter(options), ""))


def _covariate_groups(landscape: Landscape | None) -> Iterator[tuple[str, Sequence[Field]]]:
    """The title and fields of the fixed covariates, then of the yearly ones."""
    fields: dict[bool, dict[str, Field]] = {False: {}, True: {}}
    for covariate in terms.covariates(landscape):
        own: list[Field] = [Number(covariate.path(p), covariate.effect(p)) for p in terms.PROCESSES]
        if covariate.yearly and covariate.kind == max(len(covariate.kinds) - 1, 0):
            own.append(next_year_switch(covariate.column))
        fields[covariate.yearly] |= {field.path: field for field in own}
    yield "Habitat quality", list(fields[False].values())
    yield "Covariates that change by year", list(fields[True].values())


def next_year_switch(column: str) -> Switch:
    return Switch(
        f"{terms.COVARIATES}.next_year.{column}",
        f"Use the later year's {column}",
        "A year's value usually drives the change from that survey to the next. Tick this if it "
        "describes the time before its survey, as the past winter's weather does.",
    )


def refuse_column(landscape: Landscape | None, name: object, path: str) -> None:
    """Raise an `InputError` if a setting names a column that is unusable or is a category."""
    if landscape is None or not isinstance(name, str):
        return
    if name in landscape.unusable:
        raise InputError(path, landscape.unusable[name])
    if kinds := landscape.levels.get(name):
        raise InputError(
            path,
            f'"{name}" is a category, not a number. Its kinds have effects of their own, set '
            f'against "{kinds[0]}" and named as in "{name}={kinds[-1]}".',
        )

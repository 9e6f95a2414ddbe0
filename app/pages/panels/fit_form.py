"""The fields that say how to fit, the values that they show, and what editing one changes."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from metapop.errors import InputError
from metapop.fit.core.free_parameters import estimable
from metapop.fit.settings import covariate_selection, options, priors
from metapop.fit.settings.methods import METHODS, Method
from metapop.models.fields import Choice, Field, Group, Number, Switch
from metapop.models.landscape import UNIT_LABELS
from metapop.models.scenario import AnyScenario, SpatialScenario
from metapop.models.settings import Settings, get
from metapop.models.spatial_layout import next_year_switch

FREE, COLUMN = "free:", "column:"
PRIOR_FIELDS = {"about": "About", "low": "Surely above", "high": "Surely below"}
YEAR_EFFECTS = Switch(
    "fit.year_effects",
    "Good and bad years",
    "Estimate how much years differ. Without this, forecasts are often overconfident.",
)
SPLIT = Choice(
    "fit.split", "Tell e from y by", "A snapshot shows only the product e·y².", options.SPLITS,
    "smallest", True,
)  # fmt: skip


class FitForm:
    def __init__(self, scenario: AnyScenario, methods: list[Method]) -> None:
        """Lay out the fields for `scenario` as it would be fitted, with `methods` on offer."""
        self.scenario, self.settings = scenario, scenario.settings
        self.method = METHODS.get(str(get(self.settings, "fit.method")), methods[0])
        self.values: dict[str, Any] = {
            "fit.method": get(self.settings, "fit.method", self.method.name)
        }
        self.values["fit.until"] = str(get(self.settings, "fit.until", ""))
        self.free: list[str] = []
        with suppress(InputError):
            self.free = options.default_free(scenario, self.method)
            read = options.read_options(scenario)
            self.free = [unknown.name for unknown in read.free]
            self.values |= {YEAR_EFFECTS.path: read.year_effects, "fit.detection": read.detection}
        self.groups = [Group("How to fit", tuple(self._method_fields(methods)))]
        if self.method.hierarchical and isinstance(scenario, SpatialScenario):
            self.groups += [*self._covariate_groups(scenario), *self._prior_groups(scenario)]
        else:
            self.groups += self._free_parameter_groups()

    def value(self, path: str) -> Any:
        """A setting's value, or its default."""
        return self.values.get(path, get(self.settings, path))

    def _method_fields(self, methods: list[Method]) -> list[Field]:
        data, method = self.scenario.data, self.method
        series = data.surveys or data.counts
        assert series is not None
        later = {str(year): f"After {data.clock.name(year)}" for year in series.years[:-1]}
        names = {name: each.label for name, each in METHODS.items() if each in methods}
        hint = "The first suits your surveys best."
        fields: list[Field] = [
            Choice("fit.method", "Method", hint, names, method.name),
            Choice(
                "fit.until", "Held-out surveys", "Keep the later surveys back, to test the fit on.",
                {"": "Hold none out"} | later, "",
            ),
        ]  # fmt: skip
        repeated = data.surveys is not None and data.surveys.visits.max() > 1
        if method.year_effects and not method.hierarchical:
            fields.append(YEAR_EFFECTS)
        if len(series.years) > 1 if method.hierarchical else method.latent_states and repeated:
            kinds = {
                k: label for k, label in options.DETECTION.items() if repeated or k != "yearly"
            }
            hint = "Whether a visit can miss the species."
            fields.append(Choice("fit.detection", "Detection", hint, kinds, list(kinds)[-1]))
        if method.equilibrium:
            fields += [SPLIT, Number("fit.smallest_area", options.SMALLEST_AREA, blank="as seen")]
        return fields

    def _covariate_groups(self, scenario: SpatialScenario) -> list[Group]:
        landscape, known, fields = scenario.landscape, estimable(scenario), list[Field]()
        used = {c.column for name in self.free if (c := known[name].covariate)}
        left_out = covariate_selection.excluded_columns(landscape, options.fitted_surveys(scenario))
        for name in (*landscape.columns, *landscape.yearly):
            hint = "Its effects shrink to nothing unless the surveys ask for them."
            if name in left_out:
                hint = f"Left out unless you tick it: {left_out[name]}."
            fields.append(Switch(COLUMN + name, name, hint))
            self.values[COLUMN + name] = name in used
        timing = tuple(next_year_switch(name) for name in landscape.yearly if name in used)
        groups = (
            Group("Covariates", tuple(fields)),
            Group("Timing of yearly covariates", timing, extra=True),
        )
        return [group for group in groups if group.fields]

    def _prior_groups(self, scenario: SpatialScenario) -> list[Group]:
        groups, length = [], UNIT_LABELS[scenario.landscape.length_unit]
        for name in priors.applicable_priors(scenario, self.value("fit.detection")):
            stated = priors.ELICITED[name].parameter
            fields = (
                Number(
                    f"fit.priors.{name}.{end}",
                    replace(stated, label=label, unit=stated.unit.format(length=length)),
                    blank="not known",
                )
                for end, label in PRIOR_FIELDS.items()
            )
            groups.append(Group(f"If known: {stated.label.lower()}", tuple(fields), extra=True))
        return groups

    def _free_parameter_groups(self) -> list[Group]:
        titles = ("Estimate", "Habitat quality", "Covariates that change by year")
        parts: tuple[list[Field], ...] = [], [], []
        yearly = {}
        for name, unknown in estimable(self.scenario).items():
            if unknown.estimation.part not in ("core", "covariate", "trend"):
                continue
            parameter, covariate = unknown.field.parameter, unknown.covariate
            hint = f"{parameter.help} Unticked, it stays as on the Forecast page."
            tick = Switch(FREE + name, unknown.field.phase + parameter.without_unit, hint)
            parts[0 if covariate is None else 2 if covariate.yearly else 1].append(tick)
            self.values[tick.path] = name in self.free
            if covariate and covariate.yearly:
                yearly[covariate.column] = next_year_switch(covariate.column)
        parts[2].extend(yearly.values())
        return [
            Group(title, tuple(part), extra=title != titles[0])
            for title, part in zip(titles, parts, strict=True)
            if part
        ]

    def changes(self, path: str, value: Any) -> Settings:
        if path == "fit.method":
            return {"fit": {"method": value}, "fit.until": get(self.settings, "fit.until")}
        # The window's default method is not a file's, so it is written down with anything else.
        changes: Settings = {"fit.method": self.method.name}
        if path == "fit.until":
            return changes | {path: int(value) if value else None}
        prefix = next((prefix for prefix in (FREE, COLUMN) if path.startswith(prefix)), None)
        if prefix is None:
            return changes | {path: value}
        ticks = self.values | {path: value}
        ticked = [
            key.removeprefix(prefix) for key in ticks if key.startswith(prefix) and ticks[key]
        ]
        if prefix == COLUMN:
            return changes | {"fit.covariates": ticked, "fit.free": None}
        return changes | {"fit.free": ticked, YEAR_EFFECTS.path: self.value(YEAR_EFFECTS.path)}

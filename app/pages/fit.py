"""Fitting the model to the surveys, and judging the fit."""

from contextlib import suppress
from typing import Any

from metapop.errors import InputError
from metapop.fit import options
from metapop.fit.unknowns import estimable
from metapop.models.fields import Choice, Field, Group, Number, Switch
from metapop.models.scenario import AnyScenario
from metapop.models.spatial_layout import next_year_switch
from metapop.report.results import FIT, FORMS, Results
from metapop.report.views.fits import fit_answers

from .. import edits
from ..board import Board
from ..panels.form import Form
from ..panels.widgets import Choices, Text, button, column, holding, row, scrolling
from .page import Page

FREE = "free:"
PARTS = ("Estimate", "Habitat quality", "Covariates that change by year")
NO_SURVEYS = "A fit needs surveys. Import them on the Data page, or open an example that has some."
READY = (
    "Fit estimates the ticked parameters from the surveys, and needs no starting values.\nCompare "
    "forms fits each of the standard forms, and ranks them."
)


class FitPage(Page):
    title = "Fit"

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.form, self.saved = Form(), Choices("Saved fits")
        self.form.edited.connect(self._edited)
        self.saved.activated.connect(self._saved_chosen)
        self.fit = button("Fit", self.run, "Estimate the ticked parameters.", "primary")
        self.compare = button(
            "Compare forms", self._compare, "Fit the standard forms, and rank them."
        )
        self.use = button(
            "Use this fit",
            self._use,
            "Forecast with these estimates and their uncertainty.",
            "primary",
        )
        self.chosen = holding(
            column(Text("Saved fits", "heading"), row(self.saved, self.use, grow=self.saved))
        )
        self.use_form = button(
            "Fit the selected form", self._fit_form, "With none selected, the best one."
        )
        self._values: dict[str, Any] = {}
        self._error: Exception | None = None
        top = column(row(self.fit, self.compare), self.chosen, margin=10, spacing=10)
        side = scrolling(column(self.form, None, margin=10))
        self.views = self.with_views(
            holding(column(top, side, spacing=0, grow=side)),
            {"forms": holding(row(self.use_form, None))},
        )

    def refresh(self) -> None:
        project, scenario = self.document.project, self.document.scenario
        possible = scenario is not None and bool(project.data.surveys or project.data.counts)
        with suppress(InputError):
            scenario = scenario and FIT.prepare(scenario)
        self.views.empty_text = "" if scenario is None else READY if possible else NO_SURVEYS
        self.views.can_start = possible
        for part in (self.fit, self.compare):
            part.setEnabled(possible)
        self._error = error = self.board.error([FIT])
        groups = self._groups(scenario) if scenario and possible else []
        if scenario and possible:
            try:
                options.read_options(scenario)
            except InputError as problem:
                error = problem
        self.form.present(groups, self._values.get, error)
        names = {
            str(age): f"{len(project.fits) - age}. {fit['method'].capitalize()}"
            + (f", to {until}" if (until := fit["options"].get("until")) else "")
            + f", {len(fit['intervals'])} estimates"
            for age, fit in enumerate(reversed(project.fits))
        }
        self.saved.offer(names, str(min(self.board.fit_age, len(names) - 1)))
        self.chosen.setVisible(bool(names))

    def _groups(self, scenario: AnyScenario) -> list[Group]:
        """Also settles the value that each field shows, defaults included."""
        get, suited, surveys = self.document.get, options.methods(scenario), scenario.data.surveys
        method, series = get("fit.method", suited[0]), surveys or scenario.data.counts
        assert series is not None
        free, yearly, detection = (
            options.usual_free(scenario, method),
            get("fit.year_effects"),
            get("fit.detection"),
        )
        with suppress(InputError):
            read = options.read_options(scenario)
            free, yearly, detection = (
                [unknown.name for unknown in read.free],
                read.year_effects,
                read.detection,
            )
        known = {
            name: unknown
            for name, unknown in estimable(scenario).items()
            if unknown.estimation.part in ("core", "covariate", "trend")
        }
        self._values = {FREE + name: name in free for name in known} | {
            "fit.method": method,
            "fit.until": str(get("fit.until", "")),
            "fit.year_effects": yearly,
            "fit.detection": detection,
            "fit.split": get("fit.split"),
            "fit.smallest_area": get("fit.smallest_area"),
        }
        later = {"": "Hold none out"} | {str(year): f"After {year}" for year in series.years[:-1]}
        fields: list[Field] = [
            Choice(
                "fit.method",
                "Method",
                "The first suits your surveys best.",
                {name: options.METHODS[name] for name in suited},
                suited[0],
            ),
            Choice(
                "fit.until",
                "Held-out years",
                "Keep the later surveys back, to test the fit on.",
                later,
                "",
            ),
        ]
        if method in ("transitions", "bayesian"):
            fields.append(
                Switch(
                    "fit.year_effects",
                    "Good and bad years",
                    "Estimate how much years differ. Without this, forecasts are often "
                    "overconfident.",
                )
            )
        if method == "bayesian" and surveys is not None and surveys.visits.max() > 1:
            fields.append(
                Choice(
                    "fit.detection",
                    "Detection",
                    "Whether a visit can miss the species.",
                    options.DETECTION,
                    "yearly",
                )
            )
        if method == "snapshot":
            fields.append(
                Choice(
                    "fit.split",
                    "Tell e from y by",
                    "A snapshot shows only the product e·y².",
                    options.SPLITS,
                    "smallest",
                    True,
                )
            )
            fields.append(Number("fit.smallest_area", options.SMALLEST_AREA, blank="as seen"))
        ticks = {
            name: Switch(
                FREE + name,
                unknown.field.phase + unknown.field.parameter.without_unit,
                f"{unknown.field.parameter.help} Unticked, it stays as on the Forecast page.",
            )
            for name, unknown in known.items()
        }
        parts: dict[str, list[Field]] = {title: [] for title in PARTS}
        for name, unknown in known.items():
            covariate = unknown.covariate
            parts[PARTS[0 if covariate is None else 2 if covariate.yearly else 1]].append(
                ticks[name]
            )
        for name in (
            scenario.data.landscape.yearly if parts[PARTS[2]] and scenario.data.landscape else ()
        ):
            switch = next_year_switch(name)
            parts[PARTS[2]].append(switch)
            self._values[switch.path] = get(switch.path)
        groups = [Group(t, tuple(part), extra=t != PARTS[0]) for t, part in parts.items() if part]
        return [Group("How to fit", tuple(fields)), *groups]

    def _edited(self, path: str, value: Any, _: object) -> None:
        changes = {path: value}
        if path.startswith(FREE):
            ticked = self._values | changes
            changes = {
                "fit.free": [
                    key.removeprefix(FREE) for key in ticked if key.startswith(FREE) and ticked[key]
                ]
            }
            if self._values["fit.year_effects"] is not None:
                changes["fit.year_effects"] = self._values["fit.year_effects"]
        elif path == "fit.until":
            changes = {path: int(value) if value else None}
        elif path == "fit.method":
            changes = {"fit": {"method": value}, "fit.until": self.document.get("fit.until")}
        self.document.edit(changes, "change the fit")

    def _saved_chosen(self) -> None:
        self.board.fit_age = int(self.saved.currentData())
        self.board.updated.emit()

    def run(self) -> None:
        if self.fit.isEnabled():
            self.views.go_to("estimates")
            self.board.run([FIT])

    def _compare(self) -> None:
        self.views.go_to("forms")
        self.board.run([FORMS])

    def _use(self) -> None:
        if fit := self.board.results()[FIT]:
            self.document.replace(edits.with_fit(self.document.project, fit), "use the fit")
            self.asked.emit("page:Forecast")

    def _fit_form(self) -> None:
        if found := self.board.results()[FORMS]:
            rows = [index.row() for index in self.views.table.selectionModel().selectedRows()]
            form = found.forms[min(rows, default=0)]
            yearly = self._values.get("fit.year_effects")
            section = {
                "free": form.free,
                "until": self.document.get("fit.until"),
                "year_effects": yearly,
            }
            changes = {
                "model": form.model,
                "fit": {key: value for key, value in section.items() if value is not None},
            }
            self.document.edit(changes | {"uncertainty": None}, "use the form")
            self.run()

    def present(self, results: Results) -> None:
        if self.board.error([FIT]) is not self._error:
            self.refresh()
        fit, warnings = results[FIT], list[str]()
        # While a new fit is on its way, or has failed, the last one must not pass for it.
        if self.board.running(FIT) or self._error:
            fit, results = None, results.having(FIT, None)
        if fit is not None:
            if fit.data != results.data.digest:
                warnings.append("The patches or surveys have changed since this fit. Fit again.")
            warnings += fit.warnings
        self.cards.present(fit_answers(fit) if fit else [], warnings)
        self.use.setEnabled(fit is not None)
        self.use_form.setEnabled(results[FORMS] is not None)
        super().present(results)

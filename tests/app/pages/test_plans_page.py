from support.window_driver import click, open_file, show, type_in

from metapop.results.registry import COMPARE, NEXT_SURVEY
from metapop_studio.state import edits


def open_ponds(window, **settings):
    open_file(window, "example:ponds")
    window.document.edit({"run.replicates": 64, "run.steps": 5, "budget": None} | settings, "quick")


def compared(window):
    show(window, "Plans", "comparison")
    return [outcome.plan.name for outcome in window.scheduler.results().need(COMPARE).outcomes[1:]]


def switch_to(window, family):
    project = edits.with_choice(window.document.project, "model.family", family)
    window.document.replace(project, "switch")


def test_plans_wait_for_their_own_kind_of_model(window):
    worse = {"action": "drift", "parameter": "extinction", "rate": 0.01}
    open_ponds(window, plans=[{"name": "Road", "remove": ["P001"]}, {"changes": [worse]}])
    switch_to(window, "finite")
    assert compared(window) == ["Plan 2"]
    assert "“Road” is left out" in window.page.cards.warning.text()
    assert "another kind of model" in window.page.editor.hint.text()
    assert "“Road” is left out" in show(window, "Report").browser.toPlainText()
    window.document.edit({"plans.2": None}, "delete")
    assert compared(window) == []
    assert "risk of extinction" in show(window, "Report").browser.toPlainText().lower()
    switch_to(window, "spatial")
    assert compared(window) == ["Road"]


def test_deleting_a_patch_that_a_plan_names_says_so(window):
    changes = [{"action": "resize", "patches": ids, "factor": 2} for ids in (["P001"], ["P003"])]
    plans = [{"name": "Road", "remove": ["P001", "P002"]}, {"name": "Dig", "changes": changes}]
    open_ponds(window, plans=plans)
    window.document.select(["P001"])
    click(window, show(window, "Data", "patches").tools.on_selection[-1])
    assert window.banner.isVisible()
    assert "Patch P001 has been taken out of “Road”" in window.banner.message.text()
    assert compared(window) == ["Road", "Dig"]
    assert window.document.get("plans") == [
        {"name": "Road", "remove": ["P002"]},
        {"name": "Dig", "changes": changes[1:]},
    ]
    window.do("undo")
    assert window.document.get("plans") == plans


def test_the_next_survey_follows_the_number_of_visits(window):
    open_ponds(window)
    page = show(window, "Plans", "field-list")
    type_in(window, page.survey_forms["field-list"], "next_survey.visits", "4")
    assert (
        len(window.scheduler.results().need(NEXT_SURVEY).order) == len(page.viewer.shown.rows) == 4
    )

from support.window_driver import choose, click, open_file, show, type_in

from metapop.results.registry import BUDGET, COMPARE, NEXT_SURVEY
from metapop_studio.selftest.checks import settle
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


def add(window, action, way=""):
    editor = window.page.editor
    menus = [editor.menu, *(item.menu() for item in editor.menu.actions() if item.menu())]
    next(i for menu in menus for i in menu.actions() if i.data() == [action, way]).trigger()
    settle(window)
    return editor


def test_a_rule_is_typed_in_and_a_bad_chance_stops_only_its_own_plan(window):
    open_ponds(window, plans=[{"name": "Cull"}], groups={"few": ["P001", "P002"]})
    show(window, "Plans")
    window.document.select(["P001"])
    editor, change = add(window, "cull"), "plans.1.changes.1."
    for key, text in (("every", "2"), ("when.above", "1"), ("chance", "0.5")):
        type_in(window, editor.change, change + key, text)
    choose(window, editor.change, change + "when.group", "few")
    assert editor.changes.item(0).text() == (
        "Cull the species in 1 patch (P001), again every 2 years, only if more than 1 are occupied "
        "in “few”, succeeding in each patch 50% of the time"
    )
    click(window, editor.duplicate)
    window.document.edit({"plans.2.changes.1.chance": 1.5}, "slip")
    assert (
        compared(window) == ["Cull"]
        and "“Cull (2)” is left out" in window.page.cards.warning.text()
    )
    assert editor.change.invalid_editor.field.path == "plans.2.changes.1.chance"


def test_sites_futures_and_offsets_each_have_their_own_question(window):
    open_ponds(window, plans=[{"name": "Road", "remove": ["P001"]}])
    page = show(window, "Plans", "candidates")
    assert page.viewer.tabs.count() == 7
    type_in(window, add(window, "improve").about, "budget.number", "3")
    window.do("run")
    rows = show(window, "Plans", "sites").viewer.shown.rows
    assert [row[1] for row in rows] == window.scheduler.results().need(BUDGET).chosen_patches
    assert len(rows) == 3 and window.document.get("budget.candidates.1.each") == "all"

    show(window, "Plans", "futures")
    click(window, page.editor.new)
    add(window, "drift")
    pairs = [row[:2] for row in page.viewer.shown.rows]
    assert pairs[1:] == [
        ("As things are", "Road"),
        ("Future 1", "Do nothing"),
        ("Future 1", "Road"),
    ]
    assert "“Road” offers nothing" in show(window, "Plans", "offset").viewer.shown.rows[0][1]
    assert page.editor.plans.currentText() == "Road"


def test_a_shape_is_reused_and_drawn_again(window):
    line, other = "LINESTRING (0 0, 4 4)", "LINESTRING (0 1, 4 0)"
    road = {"action": "footprint", "shape": line, "buffer": 10}
    open_ponds(window, plans=[{"name": "A", "changes": [road]}, {"name": "B"}])
    page = show(window, "Plans")
    page.editor.choose("2")
    editor = add(window, "barrier", line)
    click(window, editor.redraw)
    editor.take_shape("barrier", other)
    assert window.document.get("plans.2.changes") == [{"action": "barrier", "shape": other}]
    assert [mark.label for mark in show(window, "Plans", "routes").viewer.shown.marks[-2:]] == [
        "A",
        "B",
    ]

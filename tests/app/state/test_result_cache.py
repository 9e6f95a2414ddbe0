from support.window_driver import open_file, show

from metapop.results.registry import COMPARE, SIMULATION
from metapop_studio.selftest.checks import settle


def test_a_saved_project_opens_with_its_results(window, user, tmp_path, monkeypatch):
    open_file(window, "example:ponds")
    window.document.edit({"run.replicates": 64, "run.steps": 5}, "quick")
    show(window, "Plans", "comparison")
    cards = show(window, "Forecast", "over-time").cards.answers
    user.save_to = tmp_path / "work.metapop"
    window.do("save")
    open_file(window, "example:persistence")

    started, start = [], window.jobs.start
    monkeypatch.setattr(window.jobs, "start", lambda *job: (started.append(job[0]), start(*job)))
    open_file(window, user.save_to)
    assert show(window, "Forecast", "over-time").cards.answers == cards
    assert window.scheduler.complete(COMPARE) and not started

    kept = window.scheduler.results()[SIMULATION]
    window.document.edit({"run.steps": 6}, "longer")
    assert window.scheduler.results()[COMPARE] is None
    settle(window)
    assert len(window.scheduler.results()[SIMULATION].mean) == 7
    window.do("undo")
    assert window.scheduler.results()[SIMULATION] is kept

import random

import pytest
from PySide6.QtTest import QTest
from support.random_user import act, answer_dialogs, megabytes

from metapop_studio import main


@pytest.mark.thorough
def test_a_thousand_random_actions(window, tmp_path, monkeypatch):
    dice, sizes = random.Random(2), []
    answer_dialogs(monkeypatch.setattr, tmp_path, dice)
    for done in range(1, 1001):
        act(window, dice)
        assert not window.crashes
        if done % 125 == 0:
            other = main.start(tmp_path / "other")
            other.document.edit({"run.replicates": 1_000_000}, "many")
            other.do("run")
            QTest.qWait(dice.randrange(200))
            assert other.jobs.active and other.close()
            other.deleteLater()
            sizes.append(megabytes(window))
    memory, widgets = zip(*sizes, strict=True)
    # Libraries and kernels load on first use, so the second half is held to the first.
    assert min(memory[-2:]) < max(memory[:4]) + 100
    assert min(widgets[-2:]) < 1.5 * max(widgets[:4])

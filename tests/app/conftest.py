import gc
import threading
from types import SimpleNamespace

import pytest

from metapop_studio import main
from metapop_studio.dialogs import native_dialogs
from metapop_studio.selftest.checks import settle


@pytest.fixture(scope="package")
def application(qapp):
    yield main.application()
    gc.enable()


@pytest.fixture
def user(monkeypatch):
    """What the user answers to the system's dialogs."""
    answers = SimpleNamespace(save_to=None, keep=False)
    monkeypatch.setattr(native_dialogs, "file_to_save", lambda *_: answers.save_to)
    monkeypatch.setattr(native_dialogs, "keep_changes", lambda *_: answers.keep)
    return answers


@pytest.fixture
def window(application, qtbot, user, tmp_path):
    made, crashes = main.start(tmp_path / "home"), []
    for source in (made.scheduler, made.files):
        source.crashed.connect(crashes.append)
    made.crashes = crashes
    settle(made)
    yield made
    user.keep = False
    made.close()
    made.deleteLater()
    assert not [
        thread.name for thread in threading.enumerate() if thread.name.startswith("metapop")
    ]
    for error in crashes:
        raise error

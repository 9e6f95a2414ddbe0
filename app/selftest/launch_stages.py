"""Saying how far a launch has come, so that an installed copy can be timed from outside."""

from ..window import Window
from .checks import settle, wait_until


def report_stages(window: Window) -> None:
    """Print a line as each stage has been painted, and then close the window.

    Args:
        window: One that has just been shown, and asked to open a file.
    """

    def reached(stage: str) -> None:
        window.repaint()
        print(stage, flush=True)

    def has_result() -> bool:
        return any(entry.result is not None for entry in window.scheduler.entries.values())

    def at_rest() -> bool:
        return window.files.jobs.idle and not window.scheduler.busy

    wait_until(window.windowHandle().isExposed)
    reached("window")
    wait_until(lambda: has_result() or at_rest())
    if has_result():
        reached("first result")
        settle(window)
        reached("every result")
    window.close()

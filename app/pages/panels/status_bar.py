"""The status bar: what comes next, what is being worked on, and how long that will take."""

import time

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from ...state.countdown import Countdown, format_time_left
from ...state.jobs import Job
from ...state.next_steps import NextStep
from ...widgets.basic import Text, button, having, holding, row

STEPS = 1000
# Work that is over sooner than this would only make the bar flicker.
SHOW_AFTER_SECONDS = 0.15


class StatusBar(QStatusBar):
    # A command of the window, by name.
    asked = Signal(str)

    def __init__(self) -> None:
        super().__init__(sizeGripEnabled=False)
        self.step: NextStep | None = None
        self.next, self.go = Text(wrap=False), button("", self._go, look="link")
        self.progress = having(
            QProgressBar(maximum=STEPS, textVisible=False), accessibleName="Progress"
        )
        self.description, self.seed = Text(" ", wrap=False), Text(" ", "muted", False)
        self._tracked: tuple[Job, Countdown] | None = None
        self.progress.setFixedSize(110, 12)
        line = row(self.next, self.go, None)
        line.setContentsMargins(6, 0, 0, 0)
        guide = holding(line)
        guide.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.addWidget(guide, 1)
        self.seed.setContentsMargins(0, 0, 6, 0)
        for part in (self.description, self.progress, self.seed):
            self.addPermanentWidget(part)
        self.progress.hide()
        self.go.hide()

    def suggest(self, step: NextStep | None) -> None:
        if step != self.step:
            self.step = step
            self.next.say(step.text if step else "")
            self.go.setText(f"{step.label} ›" if step else "")
            self.go.setVisible(step is not None)

    def _go(self) -> None:
        if self.step:
            self.asked.emit(self.step.command)

    def show_progress(self, job: Job | None) -> None:
        job = job if job and job.age > SHOW_AFTER_SECONDS else None
        self.progress.setVisible(job is not None)
        if job is None:
            self._tracked = None
            self.description.setText("")
            return
        if self._tracked is None or self._tracked[0] is not job:
            self._tracked = job, Countdown()
        progress = job.progress
        left = format_time_left(self._tracked[1].seconds_left(progress, time.monotonic()))
        self.description.setText(
            f"{job.description.removesuffix('…')}, {left}" if left else job.description
        )
        self.progress.setValue(int(STEPS * min(progress.done / max(progress.total, 1), 1)))

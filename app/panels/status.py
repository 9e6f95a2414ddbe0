"""The status bar: what is being worked on, how far it has come, and the seed."""

from PySide6.QtWidgets import QProgressBar, QStatusBar

from ..jobs import Job
from .widgets import Text, having

STEPS = 1000
# Work that is over sooner than this would only make the bar flicker.
BLINK_SECONDS = 0.15


class Status(QStatusBar):
    def __init__(self) -> None:
        super().__init__()
        self.progress = having(
            QProgressBar(maximum=STEPS, textVisible=False), accessibleName="Progress"
        )
        self.doing, self.seed = Text(" ", wrap=False), Text(" ", "muted", False)
        self.progress.setFixedSize(180, 12)
        for part in (self.doing, self.progress, self.seed):
            self.addPermanentWidget(part)
        self.progress.hide()

    def follow(self, job: Job | None) -> None:
        job = job if job and job.age > BLINK_SECONDS else None
        self.progress.setVisible(job is not None)
        self.doing.setText(job.doing if job else "")
        if job:
            self.progress.setValue(
                int(STEPS * min(job.progress.done / max(job.progress.total, 1), 1))
            )

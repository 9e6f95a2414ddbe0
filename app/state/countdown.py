"""How long a job has still to go, judged by its pace so far."""

import math

from metapop.work import Progress

# A pace is not judged from less than this.
MIN_OBSERVED_SECONDS = 2.0


class Countdown:
    """Follows one job. Each stage of it, known by its label, has a pace of its own."""

    def __init__(self) -> None:
        self._label, self._done = "", 0.0
        # The time and the work done, when the stage first moved and when it last did.
        self._first: tuple[float, float] | None = None
        self._last = (0.0, 0.0)

    def seconds_left(self, progress: Progress, now: float) -> float | None:
        """Estimate the seconds left, or give None while that is not known."""
        if progress.label != self._label or progress.done < self._done:
            self._label, self._first = progress.label, None
        elif progress.done > self._done:
            # The wait for the first movement may have been for a library to load.
            self._last = now, progress.done
            self._first = self._first or self._last
        self._done = progress.done
        if (
            self._first is None
            or (observed := self._last[0] - self._first[0]) < MIN_OBSERVED_SECONDS
        ):
            return None
        seconds_per_unit = observed / (self._last[1] - self._first[1])
        left = seconds_per_unit * (progress.total - progress.done) - (now - self._last[0])
        return left if left > 0 else None


def format_time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if seconds > 5400:
        return f"about {seconds / 3600:.1f} h left"
    if seconds > 90:
        return f"about {seconds / 60:.0f} min left"
    return f"about {5 * math.ceil(seconds / 5)} s left"

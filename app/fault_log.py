"""A log of unexpected errors, for the user to pass on."""

import faulthandler
import platform
import traceback
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from metapop.version import VERSION

MAX_BYTES = 200_000


class FaultLog:
    def __init__(self, home: Path) -> None:
        self.path = home / "errors.log"
        # What was logged since the program started, in case the file cannot be written.
        self._entries: list[str] = []

    def add(self, error: BaseException, doing: str) -> None:
        when = datetime.now().isoformat(" ", "seconds")
        self._entries.append(f"{when}, {doing}\n{''.join(traceback.format_exception(error))}\n")
        with suppress(OSError), self.path.open("a", encoding="utf-8") as file:
            file.write(self._entries[-1])

    def text(self) -> str:
        """The latest entries, under what the program and the system are."""
        try:
            logged = self.path.read_text("utf-8", "replace")
        except OSError:
            logged = ""
        if not all(entry in logged for entry in self._entries[-1:]):
            logged = "".join(self._entries)
        system = f"{platform.platform()}, Python {platform.python_version()}"
        return f"Metapop Studio {VERSION} on {system}\n\n{logged[-MAX_BYTES // 10 :]}"

    def catch_crashes(self) -> None:
        """Log where the program was if it dies outright, for the next launch to offer."""
        with suppress(OSError):
            if self.path.exists() and self.path.stat().st_size > MAX_BYTES:
                self.path.write_bytes(self.path.read_bytes()[-MAX_BYTES // 10 :])
            faulthandler.enable(self.path.open("a", encoding="utf-8"))

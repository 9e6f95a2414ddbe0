"""R's values as text. The library's own conversion stops at any object that it does not know."""

import datetime
import math
from contextlib import suppress
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ..tables.code_pages import WESTERN
from ..tables.sheets import cell_text

LATIN1_FLAG, UTF8_FLAG = 1 << 2, 1 << 3
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class RValue:
    """A parsed object. `native` is the encoding of the text that is not marked with one."""

    def __init__(self, parsed: Any, native: str) -> None:
        self.parsed, self.native = parsed.referenced_object or parsed, native
        self.kind: str = self.parsed.info.type.name

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        return pairs(self.parsed.attributes, self.native)

    def texts_of(self, attribute: str) -> list[str]:
        return self.attributes[attribute].texts() if attribute in self.attributes else []

    @property
    def classes(self) -> list[str]:
        return self.texts_of("class")

    @property
    def shape(self) -> list[int]:
        return [int(size) for size in self.texts_of("dim")]

    @property
    def is_vector(self) -> bool:
        return self.kind in ("LGL", "INT", "REAL", "STR")

    @property
    def size(self) -> int:
        return len(self.parsed.value) if self.is_vector else 0

    @cached_property
    def items(self) -> list["RValue"]:
        """The members of a list, or the columns of a data frame."""
        members = self.parsed.value if self.kind == "VEC" else []
        return [RValue(item, self.native) for item in members]

    def texts(self) -> list[str]:
        """The values as text, with a blank for NA."""
        if not self.is_vector:
            return []
        if self.kind == "STR":
            return [_string(item, self.native) for item in self.parsed.value]
        classes, values = self.classes, self.parsed.value
        if "integer64" in classes:
            values = np.ma.masked_equal(values.view(np.int64), np.iinfo(np.int64).min)
        values = [None if v is None or math.isnan(v) else v for v in values.tolist()]
        if "factor" in classes:
            levels = self.texts_of("levels")
            return ["" if code is None else levels[code - 1] for code in values]
        if "Date" in classes or "POSIXct" in classes:
            unit, zone = (86_400, datetime.UTC) if "Date" in classes else (1, self._zone())
            return [_date(v * unit, zone) if v is not None else "" for v in values]
        if self.kind == "LGL":
            return ["" if value is None else str(value).upper() for value in values]
        return list(map(cell_text, values))

    def _zone(self) -> datetime.tzinfo | None:
        """The time zone, or None for the computer's own, which R too takes where none is stated."""
        with suppress(LookupError, ValueError, OSError):
            return ZoneInfo(self.texts_of("tzone")[0])
        return None


def pairs(parsed: Any, native: str) -> dict[str, RValue]:
    """A chain of named values: an object's attributes, or the objects of an .rda file."""
    found = {}
    while parsed is not None and parsed.info.type.name == "LIST":
        symbol = parsed.tag.referenced_object or parsed.tag
        value, parsed = parsed.value
        found[_string(symbol.value, native)] = RValue(value, native)
    return found


def _string(parsed: Any, native: str) -> str:
    content: bytes = parsed.value or b""
    if not parsed.info.gp & LATIN1_FLAG:
        with suppress(LookupError, UnicodeError):
            return content.decode("utf-8" if parsed.info.gp & UTF8_FLAG else native or "utf-8")
        with suppress(UnicodeError):
            return content.decode()
    return content.decode(WESTERN, errors="backslashreplace")


def _date(seconds: float, zone: datetime.tzinfo | None) -> str:
    try:
        return cell_text((EPOCH + datetime.timedelta(seconds=seconds)).astimezone(zone))
    except (OverflowError, OSError):
        return ""

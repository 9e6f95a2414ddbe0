"""Numbers as people type them, in any locale. Qt's spin boxes misread 1e-5 and 0,5."""

import re
from typing import Any

from PySide6.QtCore import QLocale

from metapop.data.text.cells import readings


def parse_number(text: str, whole: bool = False) -> float | None:
    """A point or a comma is the decimal mark, unless it could be grouping thousands.

    1.000 is a thousand where `whole` numbers are usual, and 1,000 is so in English locales too.
    """
    if re.fullmatch(r"\d{1,30}", text := text.strip()):
        return int(text)
    values = sorted(
        readings(text).values(),
        key=abs,
        reverse=whole or ("," in text and QLocale().decimalPoint() == "."),
    )
    if not values or not abs(values[0]) < 1e300:
        return None
    return int(values[0]) if whole and values[0].is_integer() else values[0]


def parse_value(text: str, whole: bool = False, yearly: bool = False) -> Any:
    """Text that is no number stays text, so that the engine can say what is wrong with it."""
    if not text.strip():
        return None
    parts = re.split(r"\s*;\s*|,?\s+", text.strip().strip("[];")) if yearly else [text]
    numbers = [parse_number(part, whole) for part in parts]
    if None in numbers:
        return text.strip()
    return numbers if len(numbers) > 1 else numbers[0]


def format_value(value: Any) -> str:
    if isinstance(value, list):
        return "; ".join(map(format_value, value))
    if isinstance(value, float):
        exact = f"{value:.14g}"
        if exact == f"{value:.10g}":
            return exact
        # What nobody typed, such as an estimate, is shown short. It is stored whole.
        if 1000 <= abs(value) < 1e10:
            return f"{value:.2f}"
        return f"{value:.{3 if abs(value) < 10 else 4}g}"
    return "" if value is None else str(value)

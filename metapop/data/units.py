"""Asking for a unit that a file does not name."""

from collections.abc import Collection

from ..models.landscape import UNIT_LABELS
from ..models.settings import Settings, one_of
from .problems import Findings, Remedy


def stated_unit(
    settings: Settings, key: str, units: Collection[str], what: str, findings: Findings
) -> str:
    """Empty until the user has chosen."""
    if key in settings:
        return one_of(settings[key], f"patches.{key}", units)
    return ask_unit(f"patches.{key}", units, what, findings)


def ask_unit(path: str, units: Collection[str], what: str, findings: Findings) -> str:
    remedies = [Remedy(UNIT_LABELS.get(unit, unit), {path: unit}) for unit in units]
    findings.block(path, f"The file does not say what unit {what} in.", (), *remedies)
    return ""

"""Keeping plans usable when the model or the landscape changes around them."""

from collections.abc import Collection, Iterator
from typing import Any

from ..models.settings import Settings, changed, get
from .plans import SHORTHANDS, plan_name

BUDGET = "the budget"


def tables(value: Any) -> list[Settings]:
    """The tables in a list of them, whatever a hand-written file has put there."""
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _patch_lists(settings: Settings) -> Iterator[tuple[str, str, list[Any]]]:
    """Each list of patches: whose it is, the path of what would go if it were empty, and itself."""

    def numbered(path: str) -> Iterator[tuple[int, str, Settings]]:
        items = get(settings, path)
        for place, item in enumerate(items if isinstance(items, list) else [], 1):
            if isinstance(item, dict):
                yield place, f"{path}.{place}", item

    found = [
        (BUDGET, path, offer.get("patches")) for _, path, offer in numbered("budget.candidates")
    ]
    found += [(BUDGET, path, o.get("each")) for _, path, o in numbered("budget.candidates")]
    for place, path, future in numbered("futures"):
        owner = f"“{future.get('name') or f'Future {place}'}”"
        found += [(owner, at, c.get("patches")) for _, at, c in numbered(f"{path}.changes")]
    for place, path, plan in numbered("plans"):
        owner = f"“{plan_name(plan, place)}”"
        found += [(owner, f"{path}.{key}", plan.get(key)) for key in SHORTHANDS]
        found += [(owner, at, c.get("patches")) for _, at, c in numbered(f"{path}.changes")]
    return ((owner, path, ids) for owner, path, ids in found if isinstance(ids, list))


def naming(settings: Settings, ids: Collection[str]) -> dict[str, list[str]]:
    """Find which of these patches each plan, and the budget, names."""
    found: dict[str, dict[str, None]] = {}
    for owner, _, patches in _patch_lists(settings):
        for name in map(str, patches):
            if name in ids:
                found.setdefault(owner, {})[name] = None
    return {owner: list(names) for owner, names in found.items()}


def without_patches(settings: Settings, ids: Collection[str]) -> Settings:
    """Take these patches out of plans, candidates and groups, with any that named no other."""
    # From the end, so that removing one does not renumber those still to come.
    for _, path, patches in reversed(list(_patch_lists(settings))):
        kept = [name for name in patches if str(name) not in ids]
        if len(kept) < len(patches):
            key = "each" if get(settings, f"{path}.each") else "patches"
            own = f"{path}.{key}" if isinstance(get(settings, path), dict) else path
            settings = changed(settings, {own: kept} if kept else {path: None})
    if isinstance(groups := settings.get("groups"), dict):
        left = {
            name: [p for p in group if str(p) not in ids] if isinstance(group, list) else group
            for name, group in groups.items()
        }
        settings = changed(settings, {"groups": {n: g for n, g in left.items() if g} or None})
    return settings

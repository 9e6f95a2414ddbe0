"""Patches for surveys that come with no table of patches."""

from collections.abc import Sequence

import numpy as np

from ...models.landscape import Landscape
from ...models.settings import Settings

NO_PLACES = (
    "The patches have no positions or areas, so there is no map. A model of the landscape takes "
    "them as equal in size, and every pair as equally close."
)


def own_patches(surveys: Settings) -> Settings:
    """The [patches] section that reads a table of surveys as its own table of patches."""
    nothing = dict.fromkeys(("x", "y", "area", "permanent"), "")
    kinds = {"kinds": surveys["kinds"]} if "kinds" in surveys else {}
    return {"id": surveys["id"], "repeated": "rename", "equal_areas": True} | nothing | kinds


def placeless_landscape(ids: Sequence[str]) -> Landscape:
    size = len(ids)
    x, y = np.full((2, size), np.nan)
    return Landscape(tuple(ids), x, y, np.ones(size), np.zeros(size, bool), areas_given=False)

"""Values as colours, and colours as images."""

from typing import Any

import numpy as np
from PySide6.QtGui import QImage

from metapop.arrays import Floats
from metapop.report.figures.colours import SHADES
from metapop.report.figures.figure import Shading

from ..style import theme


def to_argb(values: Floats, shading: Shading, unknown: int = 0) -> Any:
    """Each value's colour as 0xAARRGGBB."""
    if shading.kinds:
        table = np.array(
            [theme.current().colour(colour).rgba() for _, colour in shading.kinds], np.uint32
        )
        places = values
    else:
        stops = np.array(
            [list(bytes.fromhex(f"{colour[1:]}ff"[:8])) for colour in SHADES[shading.shades]]
        )
        steps = np.linspace(0, len(stops) - 1, 256)
        red, green, blue, alpha = (
            np.interp(steps, np.arange(len(stops)), part).astype(np.uint32) for part in stops.T
        )
        table = (alpha << 24 | red << 16 | green << 8 | blue).astype(np.uint32)
        places = 255 * (values - shading.low) / (shading.high - shading.low)
    chosen = table[np.nan_to_num(places).clip(0, len(table) - 1).astype(int)]
    return np.where(np.isnan(values), np.uint32(unknown), chosen)


def as_image(pixels: Any, opaque_or_clear: bool = False) -> QImage:
    """Wrap pixels as an image.

    It shares the pixels' memory. With none half clear, Qt need not convert it to draw it.
    """
    pixels = np.ascontiguousarray(pixels, np.uint32)
    formats = QImage.Format
    kind = formats.Format_ARGB32_Premultiplied if opaque_or_clear else formats.Format_ARGB32
    return QImage(pixels.data, pixels.shape[1], pixels.shape[0], kind)

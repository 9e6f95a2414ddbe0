"""Fonts for any script. Those that the program ships come first, and then the computer's own."""

import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

FAMILY = "DejaVu Sans"
# The first code point of Hebrew, the last before Latin Extended Additional, and then the Arabic
# presentation forms. Letters in these ranges join, stack or run from right to left.
SHAPED = ((0x0590, 0x1CFF), (0xFB1D, 0xFEFF))


def shipped_font(bold: bool = False) -> Path:
    """matplotlib's own, because the standard fonts of a PDF have no Greek."""
    import matplotlib

    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return Path(matplotlib.get_data_path(), "fonts", "ttf", name)


def _open(path: Path | str) -> Any:
    from matplotlib.ft2font import FT2Font

    return FT2Font(str(path))


@cache
def _shipped_letters() -> frozenset[int]:
    regular, bold = (set(_open(shipped_font(bold)).get_charmap()) for bold in (False, True))
    return frozenset(regular & bold)


def _unshipped_letters(text: str) -> set[str]:
    """Spaces, and marks that only steer the layout, need no glyph."""
    return {
        letter
        for letter in set(text)
        if ord(letter) not in _shipped_letters()
        and unicodedata.category(letter) not in ("Cc", "Cf", "Cs", "Zl", "Zp")
    }


def is_simple(text: str) -> bool:
    """Whether it comes out right when set letter by letter in the shipped font."""
    if text.isascii():
        return True
    shaped = any(low <= ord(letter) <= high for letter in set(text) for low, high in SHAPED)
    return not shaped and all(ord(letter) in _shipped_letters() for letter in set(text) - {"\n"})


class Face(NamedTuple):
    path: str
    family: str
    bold: bool
    letters: frozenset[int]


@cache
def _installed() -> list[Face]:
    """Each upright outline font, with plain sans-serifs first."""
    from matplotlib.font_manager import findSystemFonts
    from matplotlib.ft2font import FaceFlags, StyleFlags

    found = []
    for path in sorted(findSystemFonts()):
        with suppress(OSError, RuntimeError, ValueError):
            font = _open(path)
            flags, style, family = font.face_flags, font.style_flags, font.family_name
            outlined = FaceFlags.SCALABLE in flags and FaceFlags.COLOR not in flags
            # A font of last resort has a box for every letter.
            real = "lastresort" not in family.replace(" ", "").lower()
            if outlined and real and StyleFlags.ITALIC not in style:
                bold = StyleFlags.BOLD in style
                found.append(Face(path, family, bold, frozenset(font.get_charmap())))
    return sorted(found, key=lambda face: (face.bold, "Sans" not in face.family))


@cache
def _register(family: str) -> None:
    """matplotlib's own list of fonts lacks those that were installed after it was made."""
    from matplotlib.font_manager import fontManager

    for face in _installed():
        if face.family == family:
            fontManager.addfont(face.path)


def families_for(text: str) -> list[str]:
    """Few font families that together hold its letters, in the order in which to try them."""
    families, wanted = [FAMILY], set(map(ord, _unshipped_letters(text)))
    while wanted and _installed():
        best = max(_installed(), key=lambda face: len(wanted & face.letters))
        if not wanted & best.letters:
            break
        _register(best.family)
        families.append(best.family)
        wanted -= best.letters
    return families


def unknown_letters(text: str) -> list[str]:
    """The letters for which this computer has no font."""
    return sorted(
        letter
        for letter in _unshipped_letters(text)
        if not any(ord(letter) in face.letters for face in _installed())
    )

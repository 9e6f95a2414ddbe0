"""What KML and GPX files share: XML that refers to nothing else, and features with fields."""

from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from ...errors import InputError
from ..tables.table import Table


@dataclass(frozen=True)
class Feature:
    fields: dict[str, str]
    # In longitude and latitude. None where the file gives it no place.
    shape: Any


def parse(content: bytes, source: str, field: str) -> Element:
    """Tags lose their prefixes, which programs often use without declaring them."""

    def refuse(*_: object) -> None:
        raise InputError(
            field, f'"{source}" defines XML entities, which are not read. Export it again.'
        )

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, given: builder.start(tag.rpartition(":")[2], given)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(content.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(field, f'"{source}" cannot be read: {error}. Export it again.') from None
    return builder.close()


def text_of(element: Element, tag: str) -> str:
    return " ".join((element.findtext(tag) or "").split())


def layer(features: list[Feature], name: str, source: str, section: str, notes: list[str]) -> Table:
    """A column for each field that any feature has filled in."""
    headings = dict.fromkeys(key for f in features for key, value in f.fields.items() if value)
    cells = {heading: [f.fields.get(heading, "") for f in features] for heading in headings}
    shapes = np.empty(len(features), dtype=object)
    shapes[:] = [feature.shape for feature in features]
    return Table(
        section, source, dict(cells), list(range(1, len(features) + 1)), 1, name,
        notes=tuple(notes), shapes=shapes, crs="EPSG:4326",
    )  # fmt: skip

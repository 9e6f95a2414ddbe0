"""A scenario's settings: nested tables, addressed by dotted paths and never changed in place."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeAlias

from ..errors import InputError, suggestion

Settings: TypeAlias = dict[str, Any]

# Below these the keys are the user's own column names, which may hold dots.
NAMED_TABLES = (
    *(f"model.covariates.{key}." for key in ("colonisation", "extinction", "next_year")),
    "patches.roles.",
    "surveys.roles.",
    "surveys.codes.",
)


@lru_cache(maxsize=4096)
def keys_of(path: str) -> tuple[str, ...]:
    """Split a dotted path into its keys, keeping a user's column name whole."""
    for table in NAMED_TABLES:
        if path.startswith(table):
            return (*table.split(".")[:-1], _unquote(path.removeprefix(table)))
    return tuple(path.split("."))


def _unquote(key: str) -> str:
    """Strip the quotation marks that a scenario file needs round a key with spaces."""
    if key.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(key))
    return key


def get(settings: Any, path: str, default: Any = None) -> Any:
    """The value at a dotted path, or `default` if there is none. Lists count from 1."""
    for key in keys_of(path):
        if isinstance(settings, Mapping) and key in settings:
            settings = settings[key]
        elif isinstance(settings, list) and key.isdigit() and 0 < int(key) <= len(settings):
            settings = settings[int(key) - 1]
        else:
            return default
    return settings


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """A copy with each path set to its value. None removes a path. Lists count from 1."""
    for path, value in changes.items():
        if value is not None or get(settings, path) is not None:
            settings = _set_path(settings, keys_of(path), value)
    return settings


def _set_path(table: Any, keys: Sequence[str], value: Any) -> Any:
    key, *rest = keys
    if isinstance(table, list) and key.isdigit() and 0 < int(key) <= len(table):
        place = int(key) - 1
        item = _set_path(table[place], rest, value) if rest else value
        return [*table[:place], *([] if item is None else [item]), *table[place + 1 :]]
    copy = dict(table) if isinstance(table, Mapping) else {}
    copy[key] = _set_path(copy.get(key), rest, value) if rest else value
    if copy[key] is None or (value is None and copy[key] == {}):
        del copy[key]
    return copy


def leaves(value: Any, path: str) -> Iterator[str]:
    """The path of every plain value under `path`."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from leaves(inner, f"{path}.{key}")
    elif isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        for place, inner in enumerate(value, 1):
            yield from leaves(inner, f"{path}.{place}")
    elif value is not None:
        yield path


def paths_named(name: object, paths: Iterable[str]) -> list[str]:
    """The paths that `name` may stand for, since a file may give only the end of one."""
    known = list(paths)
    return [p for p in known if p == name] or [p for p in known if p.endswith(f".{name}")]


def table(value: Any, path: str, known: Iterable[str]) -> Settings:
    """Check that `value` is a table with no key outside `known`. None gives an empty one."""
    if value is None:
        return {}
    if not isinstance(value, dict):
        raise InputError(path, f"This must be a table of settings, written [{path}].")
    known = list(known)
    for key in value:
        if key not in known:
            inside = f"{path}.{key}" if path else key
            raise InputError(inside, f"There is no such setting. {suggestion(key, known)}")
    return value


def one_of(value: Any, path: str, options: Iterable[str]) -> str:
    """Check that `value` is one of the `options`, and return it."""
    options = list(options)
    if value is None:
        raise InputError(path, f"This is missing. Use one of: {', '.join(options)}.")
    if not isinstance(value, str) or value not in options:
        raise InputError(path, f'"{value}" is not known. {suggestion(str(value), options)}')
    return value


def text(value: Any, path: str, default: str = "") -> str:
    """Check that `value` is text or a whole number, and return it as text."""
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(path, "This must be text, in quotation marks.")
    return str(value)


def switch(value: Any, path: str, default: bool = False) -> bool:
    if value is None:
        return default
    if not isinstance(value, bool):
        raise InputError(path, f'"{value}" is not known. Use true or false.')
    return value


def one_or_more(value: Any) -> list[Any]:
    """Wrap a single value in a list, for a setting that may be given either way."""
    return value if isinstance(value, list) else [value]


def listed(value: Any, path: str) -> list[Any]:
    """Check that `value` is a list. None gives an empty one."""
    if value is None:
        return []
    if not isinstance(value, list):
        raise InputError(path, "This must be a list, in square brackets.")
    return value

"""A study's result as data alone: a tree of plain values in JSON, and the arrays that it names.

Any nesting of the engine's dataclasses, containers and arrays can be packed, so a result's class
needs no code for it. Unpacking only fills in such classes' fields, and calls none of their code.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from ...caveat import Caveat
from ...models.scenario import DATA_SECTIONS, AnyScenario, Scenario, build_scenario

TREE = "tree.json"
# A larger result would slow every save, and is quicker to make again than to read.
MOST_BYTES = 200_000_000
LAYERS = (
    "models", "distances", "deterministic", "simulate", "exact", "studies", "fit", "plan", "status",
)  # fmt: skip
# An expression becomes machine code, so it comes from checked settings alone.
BARRED = "metapop.models.expression"
COLLECTIONS: dict[str, type] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
# What a scenario has from its file. The rest of it is built from these.
GIVEN = ("settings", "data", "fits", "kept")


class Unpackable(Exception):
    """A result that holds more than data, or bytes that hold no result."""


def pack(result: object, scenario: AnyScenario, shared: Mapping[str, object]) -> bytes:
    """Serialise a result as JSON and arrays.

    `scenario` is the project's. Anything in `shared` is saved by its name, and not its value.
    """
    packer, buffer = _Packer(scenario, shared), io.BytesIO()
    tree = json.dumps(packer.tree(result))
    if len(tree) + sum(values.nbytes for values in packer.arrays) > MOST_BYTES:
        raise Unpackable("It is too large.")
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr(TREE, tree)
        for place, values in enumerate(packer.arrays):
            with file.open(f"{place}.npy", "w") as entry:
                np.save(entry, values, allow_pickle=False)
    return buffer.getvalue()


def unpack(content: bytes, scenario: AnyScenario, shared: Mapping[str, object]) -> Any:
    """The reverse of `pack`, given the same `scenario` and `shared`."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as file:
            # Each array's header adds a little to what `pack` counted.
            if sum(entry.file_size for entry in file.infolist()) > 2 * MOST_BYTES:
                raise Unpackable("It is too large.")
            return _Unpacker(file, scenario, shared).value(json.loads(file.read(TREE)))
    except Exception as error:
        # However the bytes are wrong, the remedy is the same: to make the result again.
        raise Unpackable(str(error)) from None


def _field_names(kind: type) -> list[str]:
    """The fields of a dataclass or named tuple that a result may hold."""
    if not _allowed(kind.__module__):
        raise Unpackable(f"{kind.__name__} is no part of a result.")
    if is_dataclass(kind):
        return [field.name for field in fields(kind)]
    if issubclass(kind, tuple) and hasattr(kind, "_fields"):
        return list(kind._fields)
    raise Unpackable(f"{kind.__name__} is not plain data.")


def _allowed(module: str) -> bool:
    return module != BARRED and module.startswith(tuple(f"metapop.{layer}." for layer in LAYERS))


def _same(one: Any, other: Any) -> bool:
    """Equal all the way down, even for classes that compare by identity."""
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if isinstance(one, np.ndarray):
        return bool(np.array_equal(one, other, equal_nan=one.dtype.kind == "f"))
    if is_dataclass(one):
        return all(_same(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    if isinstance(one, Mapping):
        return list(one) == list(other) and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(one == other)


def _rebuilt(scenario: AnyScenario, sections: Mapping[str, Any]) -> AnyScenario:
    """Rebuild a scenario with these sections in place of its own. None removes one."""
    if not sections:
        return scenario
    settings = {k: v for k, v in (scenario.settings | dict(sections)).items() if v is not None}
    return replace(build_scenario(settings, scenario.data), fits=scenario.fits)


class _Packer:
    """A plain value stands for itself. Any other is a list that starts with its kind."""

    def __init__(self, scenario: AnyScenario, shared: Mapping[str, object]) -> None:
        self.scenario, self.arrays = scenario, list[Any]()
        self.names = {id(value): name for name, value in shared.items()}

    def tree(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind is Caveat:
            return ["caveat", value.cause, value.remedy, value.where]
        if id(value) in self.names:
            return ["shared", self.names[id(value)]]
        if isinstance(value, np.generic):
            return self.tree(value.item())
        if kind is np.ndarray and not value.dtype.hasobject:
            self.arrays.append(value)
            return ["array", len(self.arrays) - 1]
        if kind in COLLECTIONS.values():
            return [kind.__name__, *map(self.tree, value)]
        if kind is dict:
            return ["dict", *([self.tree(key), self.tree(inner)] for key, inner in value.items())]
        if isinstance(value, Scenario):
            return self._scenario(value)
        parts = {name: self.tree(getattr(value, name)) for name in _field_names(kind)}
        return ["record", kind.__module__, kind.__name__, parts]

    def _scenario(self, scenario: Scenario) -> Any:
        """Pack a scenario by how it differs from the project's, as a plan's does."""
        own = self.scenario
        if scenario.data is not own.data:
            raise Unpackable("It is about other data.")
        sections = {
            name: scenario.settings.get(name)
            for name in own.settings | scenario.settings
            if name not in DATA_SECTIONS and scenario.settings.get(name) != own.settings.get(name)
        }
        built = _rebuilt(own, sections)
        replaced = {
            field.name: getattr(scenario, field.name)
            for field in fields(scenario)
            if field.name not in GIVEN
            and not _same(getattr(scenario, field.name), getattr(built, field.name))
        }
        return ["scenario", self.tree(sections), self.tree(replaced)]


class _Unpacker:
    def __init__(
        self, file: zipfile.ZipFile, scenario: AnyScenario, shared: Mapping[str, object]
    ) -> None:
        self.file, self.scenario, self.shared = file, scenario, shared

    def value(self, tree: Any) -> Any:
        if not isinstance(tree, list):
            return tree
        match tree:
            case ["shared", name]:
                return self.shared[name]
            case ["caveat", *parts]:
                return Caveat(*parts)
            case ["array", place]:
                return np.load(io.BytesIO(self.file.read(f"{place}.npy")), allow_pickle=False)
            case ["dict", *pairs]:
                return {self.value(key): self.value(inner) for key, inner in pairs}
            case ["scenario", sections, replaced]:
                built = _rebuilt(self.scenario, self.value(sections))
                others = self.value(replaced)
                return replace(built, **others) if others else built
            case ["record", module, name, parts] if _allowed(module):
                return self._record(getattr(import_module(module), name), parts)
            case [kind, *items]:
                return COLLECTIONS[kind](map(self.value, items))
        raise Unpackable("A part of it is empty.")

    def _record(self, kind: type, parts: dict[str, Any]) -> Any:
        if list(parts) != _field_names(kind):
            raise Unpackable(f"{kind.__name__} has other fields now.")
        values = {name: self.value(part) for name, part in parts.items()}
        if issubclass(kind, tuple):
            return tuple.__new__(kind, values.values())
        record: Any = object.__new__(kind)
        for name, value in values.items():
            object.__setattr__(record, name, value)
        return record

"""Arithmetic as data, so that a formula is written once and every engine can use it.

An expression is built with the ordinary operators. It can be differentiated, evaluated on NumPy
arrays, or turned into a program for the compiled kernels. Equal expressions are one object.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from ..arrays import Numeric


def _where(test: Numeric, chosen: Numeric, otherwise: Numeric) -> Numeric:
    return np.where(test >= 0, chosen, otherwise)


OPERATIONS: dict[str, Callable[..., Numeric]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "min": np.minimum,
    "max": np.maximum,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "where": _where,
}
Operand: TypeAlias = "Expression | float"
_interned: WeakValueDictionary[tuple[object, ...], "Expression"] = WeakValueDictionary()


class Expression:
    """A number, a symbol, or one of the OPERATIONS on other expressions."""

    operation: str
    operands: tuple["Expression", ...]
    # A number's value, or a symbol's name.
    leaf: Any
    symbols: frozenset[str]

    def __new__(
        cls, operation: str, operands: tuple["Expression", ...] = (), leaf: Any = None
    ) -> "Expression":
        key = (operation, leaf, *map(id, operands))
        if (node := _interned.get(key)) is None:
            node = super().__new__(cls)
            node.operation, node.operands, node.leaf = operation, operands, leaf
            own = [leaf] if operation == "symbol" else []
            node.symbols = frozenset(own).union(*(part.symbols for part in operands))
            _interned[key] = node
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.operation, self.operands, self.leaf)

    def __add__(self, other: Operand) -> "Expression":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Expression":
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> "Expression":
        return apply("subtract", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return apply("subtract", other, self)

    def __mul__(self, other: Operand) -> "Expression":
        return apply("multiply", self, other)

    def __rmul__(self, other: float) -> "Expression":
        return apply("multiply", other, self)

    def __truediv__(self, other: Operand) -> "Expression":
        return apply("divide", self, other)

    def __rtruediv__(self, other: float) -> "Expression":
        return apply("divide", other, self)

    def __pow__(self, other: Operand) -> "Expression":
        return apply("power", self, other)

    def __neg__(self) -> "Expression":
        return apply("negative", self)

    def __call__(self, values: Mapping[str, Numeric]) -> Numeric:
        """Evaluate the expression, given the value of each symbol."""
        return tape(self)(values)[0]


def number(value: Operand) -> Expression:
    return value if isinstance(value, Expression) else Expression("number", leaf=np.float64(value))


def symbol(name: str) -> Expression:
    return Expression("symbol", leaf=name)


ZERO, ONE, TWO, HALF = map(number, (0, 1, 2, 0.5))


def apply(operation: str, *operands: Operand) -> Expression:
    """Apply an operation, folding constants and simplifying where that is possible."""
    parts = tuple(map(number, operands))
    if not any(part.symbols for part in parts):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[operation](*(part.leaf for part in parts)))
    return _simplify(operation, parts) or Expression(operation, parts)


def _simplify(operation: str, parts: tuple[Expression, ...]) -> Expression | None:
    """A simpler expression for an operation on these parts, or None if no rule applies."""
    a, b = parts[0], parts[-1]
    match operation:
        case "add" if ZERO in parts:
            return b if a is ZERO else a
        case "subtract" if ZERO in parts:
            return a if b is ZERO else -b
        case "subtract" if a is ONE:
            return _complement(b)
        case "multiply" if ZERO in parts:
            return ZERO
        case "multiply" if ONE in parts:
            return b if a is ONE else a
        case "divide" if a is ZERO or b is ONE:
            return a
        case "power" if b in (ZERO, ONE):
            return ONE if b is ZERO else a
        case "power" if b in (TWO, HALF):
            return a * a if b is TWO else sqrt(a)
        case "power" if a.operation == "exp":
            return exp(a.operands[0] * b)
        case "negative" if a.operation == "negative":
            return a.operands[0]
        case "where" if not a.symbols or parts[1] is b:
            return parts[1] if parts[1] is b or a.leaf >= 0 else b
    return None


def _complement(p: Expression) -> Expression | None:
    """Rewrite `1 − p` without the subtraction, which would lose a chance very near 0 or 1."""
    if p.operation == "exp":
        return -apply("expm1", *p.operands)
    if p.operation == "negative" and p.operands[0].operation == "expm1":
        return exp(*p.operands[0].operands)
    if p.operation == "divide" and p.operands[1].operation == "add":
        part, (first, second) = p.operands[0], p.operands[1].operands
        if part in (first, second):
            return 1 / (1 + part / (second if part is first else first))
    return None


def exp(a: Operand) -> Expression:
    return apply("exp", a)


def log(a: Operand) -> Expression:
    return apply("log", a)


def sqrt(a: Operand) -> Expression:
    return apply("sqrt", a)


def least(a: Operand, b: Operand) -> Expression:
    return apply("min", a, b)


def greatest(a: Operand, b: Operand) -> Expression:
    return apply("max", a, b)


def magnitude(a: Expression) -> Expression:
    return greatest(a, -a)


def where(test: Operand, chosen: Operand, otherwise: Operand) -> Expression:
    """Select `chosen` where `test` is 0 or more, and `otherwise` where it is negative or NaN."""
    return apply("where", test, chosen, otherwise)


def finite(a: Expression) -> Expression:
    """Replace infinity and NaN by 0."""
    return where(a - a, a, 0)


def in_order(results: Iterable[Expression]) -> list[Expression]:
    """Sort the parts of these expressions topologically: each once, after its operands."""
    ordered: dict[Expression, None] = {}

    def visit(part: Expression) -> None:
        if part not in ordered:
            for operand in part.operands:
                visit(operand)
            ordered[part] = None

    for result in results:
        visit(result)
    return list(ordered)


def substituted(whole: Expression, replacements: Mapping[str, Operand]) -> Expression:
    """Replace symbols in an expression by numbers or other expressions."""
    new: dict[Expression, Expression] = {}
    for part in in_order([whole]):
        if part.operands:
            new[part] = apply(part.operation, *(new[operand] for operand in part.operands))
        else:
            new[part] = number(replacements.get(part.leaf, part))
    return new[whole]


@lru_cache(maxsize=1024)
def derivative(whole: Expression, name: str) -> Expression:
    """Differentiate by the symbol `name`. At a corner this gives the slope just to the right."""
    slopes: dict[Expression, Expression] = {}
    for part in in_order([whole]):
        if name not in part.symbols:
            slopes[part] = ZERO
        elif not part.operands:
            slopes[part] = ONE
        else:
            slopes[part] = _chain_rule(part, [slopes[operand] for operand in part.operands])
    return slopes[whole]


def _chain_rule(value: Expression, slopes: list[Expression]) -> Expression:
    a, b, da, db = value.operands[0], value.operands[-1], slopes[0], slopes[-1]
    rules: dict[str, Callable[[], Expression]] = {
        "add": lambda: da + db,
        "subtract": lambda: da - db,
        "multiply": lambda: da * b + a * db,
        "divide": lambda: (da - value * db) / b,
        # a^b·log a tends to 0 with a^b.
        "power": lambda: b * a ** (b - 1) * da + where(-magnitude(value), 0, value * log(a)) * db,
        "negative": lambda: -da,
        "min": lambda: where(a - b, where(b - a, least(da, db), db), da),
        "max": lambda: where(a - b, where(b - a, greatest(da, db), da), db),
        "exp": lambda: value * da,
        "expm1": lambda: exp(a) * da,
        "log": lambda: da / a,
        "sqrt": lambda: 0.5 * da / value,
        "sin": lambda: apply("cos", a) * da,
        "cos": lambda: -apply("sin", a) * da,
        "tanh": lambda: (1 - value * value) * da,
        "where": lambda: where(a, slopes[1], db),
    }
    return rules[value.operation]()


class Tape:
    """Evaluates some expressions with NumPy, computing each part that they share once."""

    def __init__(self, results: tuple[Expression, ...]) -> None:
        parts = in_order(results)
        numbers = [part for part in parts if part.operation == "number"]
        symbols = [part for part in parts if part.operation == "symbol"]
        steps = [part for part in parts if part.operands]
        places = {part: place for place, part in enumerate([*numbers, *symbols, *steps])}
        self._numbers = [part.leaf for part in numbers]
        self._names = [part.leaf for part in symbols]
        self._steps = [
            (OPERATIONS[part.operation], [places[operand] for operand in part.operands])
            for part in steps
        ]
        self._results = [places[result] for result in results]

    def __call__(self, values: Mapping[str, Numeric]) -> list[Numeric]:
        known = self._numbers + [np.float64(values[name]) for name in self._names]
        with np.errstate(all="ignore"):
            for operation, places in self._steps:
                if len(places) == 2:
                    known.append(operation(known[places[0]], known[places[1]]))
                else:
                    known.append(operation(*(known[place] for place in places)))
        return [known[place] for place in self._results]


@lru_cache(maxsize=1024)
def tape(*results: Expression) -> Tape:
    """The cached `Tape` that evaluates these expressions."""
    return Tape(results)

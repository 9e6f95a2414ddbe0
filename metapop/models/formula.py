"""Arithmetic in one variable, with its derivative.

The text is parsed and its tree is rebuilt from the operations listed here. Python never runs it.
"""

import ast
import operator
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from ..arrays import Numeric
from ..errors import suggestion

LONGEST = 400

Function: TypeAlias = Callable[[Numeric], Numeric]
# A part of a formula and its derivative, which is None where the part is constant.
Term: TypeAlias = tuple[Function, Function | None]

UNARY: dict[str, tuple[Function, Function]] = {
    "exp": (np.exp, np.exp),
    "expm1": (np.expm1, np.exp),
    "log": (np.log, lambda a: 1 / a),
    "ln": (np.log, lambda a: 1 / a),
    "sqrt": (np.sqrt, lambda a: 0.5 / np.sqrt(a)),
    "abs": (np.abs, lambda a: np.where(a < 0, -1.0, 1.0)),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda a: -np.sin(a)),
    "tanh": (np.tanh, lambda a: 1 - np.tanh(a) ** 2),
    "step": (lambda a: np.where(a >= 0, 1.0, 0.0), lambda a: 0 * a),
}
# At a tie, min and max follow the branch that holds just to the right.
BINARY: dict[object, tuple[Callable[..., Numeric], Callable[..., Numeric]]] = {
    ast.Add: (operator.add, lambda a, b, da, db: da + db),
    ast.Sub: (operator.sub, lambda a, b, da, db: da - db),
    ast.Mult: (operator.mul, lambda a, b, da, db: da * b + a * db),
    ast.Div: (operator.truediv, lambda a, b, da, db: (da - a / b * db) / b),
    ast.Pow: (
        operator.pow,
        lambda a, b, da, db: (
            np.where(da == 0, 0.0, b * a ** (b - 1) * da)
            + np.where(db == 0, 0.0, a**b * np.log(a) * db)
        ),
    ),
    "min": (
        np.minimum,
        lambda a, b, da, db: np.where(a == b, np.minimum(da, db), np.where(a < b, da, db)),
    ),
    "max": (
        np.maximum,
        lambda a, b, da, db: np.where(a == b, np.maximum(da, db), np.where(a > b, da, db)),
    ),
}
FUNCTIONS = (*UNARY, "min", "max")
ZERO, ONE = np.float64(0), np.float64(1)


class FormulaError(ValueError):
    pass


class Formula:
    """A function of `x`. Where the constants include `N`, the name `n` stands for `N·x`."""

    def __init__(self, text: str, constants: Mapping[str, float]) -> None:
        self._names: dict[str, Term] = {"pi": _constant(np.pi)}
        self._names |= {name: _constant(value) for name, value in constants.items()}
        self._names["x"] = (lambda x: x, lambda x: ONE)
        if "N" in constants:
            size = np.float64(constants["N"])
            self._names["n"] = (lambda x: size * x, lambda x: size)
        self._value, self._slope = self._term(parse(text))

    def value(self, x: Numeric) -> Numeric:
        x = np.float64(x)
        with np.errstate(all="ignore"):
            return self._value(x) + np.zeros(x.shape) if x.ndim else float(self._value(x))

    def slope(self, x: Numeric) -> Numeric:
        x = np.float64(x)
        with np.errstate(all="ignore"):
            slope = (self._slope(x) if self._slope else ZERO) + np.zeros(x.shape)
            # The rules give 0·∞ at points such as x·√x at 0, where the slope still exists.
            if np.isnan(slope).any():
                step = 1e-9 * np.maximum(np.abs(x), 1e-9)
                measured = (self._value(x + step) - self._value(x)) / step
                slope = np.where(np.isnan(slope), measured, slope)
        return slope if x.ndim else float(slope)

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if abs(number) > 1e300:
                    raise FormulaError("A number in the formula is too large.")
                return _constant(number)
            case ast.Name(id=name):
                if name not in self._names:
                    raise FormulaError(f'"{name}" is not known. {suggestion(name, self._names)}')
                return self._names[name]
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._term(operand)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return _combine(ast.Sub, _constant(0), self._term(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in BINARY:
                return _combine(type(op), self._term(left), self._term(right))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, [self._term(argument) for argument in arguments])
            case ast.Tuple():
                raise FormulaError("In a formula, write decimals with a point: 0.5, not 0,5.")
        raise FormulaError(
            f'"{ast.unparse(node)}" is not allowed. Use numbers, x, + - * / ^ and the functions '
            f"{', '.join(FUNCTIONS)}."
        )

    def _call(self, name: str, arguments: list[Term]) -> Term:
        if name not in FUNCTIONS:
            raise FormulaError(f'"{name}" is not a known function. {suggestion(name, FUNCTIONS)}')
        if len(arguments) != (1 if name in UNARY else 2):
            raise FormulaError(f"{name} takes {'one value' if name in UNARY else 'two values'}.")
        if name not in UNARY:
            return _combine(name, *arguments)
        outer, outer_slope = UNARY[name]
        inner, inner_slope = arguments[0]
        if inner_slope is None:
            return lambda x: outer(inner(x)), None
        return lambda x: outer(inner(x)), lambda x: outer_slope(inner(x)) * inner_slope(x)


@lru_cache(maxsize=256)
def parse(text: str) -> ast.expr:
    if len(text) > LONGEST:
        raise FormulaError(f"The formula is longer than {LONGEST} characters. Shorten it.")
    plain = text.strip().replace("^", "**").replace("−", "-").replace("·", "*").replace("×", "*")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SyntaxWarning)
            return ast.parse(plain, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise FormulaError(
            "The formula cannot be read. Check the brackets, and write products with *, "
            "as in 0.6*x*(1-x)."
        ) from None


def _constant(number: float) -> Term:
    value = np.float64(number)
    return lambda x: value, None


def _combine(operation: object, left: Term, right: Term) -> Term:
    apply, differentiate = BINARY[operation]
    a, b = left[0], right[0]
    if left[1] is None and right[1] is None:
        with np.errstate(all="ignore"):
            return _constant(apply(a(ZERO), b(ZERO)))
    da, db = left[1] or (lambda x: ZERO), right[1] or (lambda x: ZERO)
    return lambda x: apply(a(x), b(x)), lambda x: differentiate(a(x), b(x), da(x), db(x))

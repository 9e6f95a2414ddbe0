"""Formulas as people type them.

The text is parsed and its tree is rebuilt from the operations listed here. Python never runs it.
"""

import ast
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache, partial

import numpy as np

from ..arrays import Numeric
from ..errors import suggestion
from .expression import Expression, apply, derivative, magnitude, number, symbol, tape, where

MOST_CHARACTERS = 400
OPERATORS = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
}
BINARY_FUNCTIONS = ("min", "max")
FUNCTIONS: dict[str, Callable[..., Expression]] = {
    **{name: partial(apply, name) for name in ("exp", "expm1", "log", "sqrt", *BINARY_FUNCTIONS)},
    **{name: partial(apply, name) for name in ("sin", "cos", "tanh")},
    "ln": partial(apply, "log"),
    "abs": magnitude,
    "step": lambda a: where(a, 1, 0),
}


class FormulaError(ValueError):
    """A typed formula cannot be read. The message says why, for the user."""


class Formula:
    """A typed formula as a function of `x`. If the constants include `N`, `n` stands for `N·x`."""

    def __init__(self, text: str, constants: Mapping[str, float]) -> None:
        self._constants, self._expression = dict(constants), _read_in_x(text, tuple(constants))
        self._value = tape(self._expression)

    def value(self, x: Numeric) -> Numeric:
        x = np.float64(x)
        value = self._value(self._constants | {"x": x})[0]
        return value + np.zeros(x.shape) if x.ndim else float(value)

    def slope(self, x: Numeric) -> Numeric:
        x = np.float64(x)
        slope = derivative(self._expression, "x")(self._constants | {"x": x}) + np.zeros(x.shape)
        # The rules give 0·∞ at points such as x·√x at 0, where the slope still exists.
        if np.isnan(slope).any():
            step = 1e-9 * np.maximum(np.abs(x), 1e-9)
            with np.errstate(all="ignore"):
                measured = (self.value(x + step) - self.value(x)) / step
            slope = np.where(np.isnan(slope), measured, slope)
        return slope if x.ndim else float(slope)


@lru_cache(maxsize=256)
def _read_in_x(text: str, constants: tuple[str, ...]) -> Expression:
    names = {name: symbol(name) for name in (*constants, "x")}
    if "N" in names:
        names["n"] = names["N"] * names["x"]
    return read(text, names)


def read(text: str, names: Mapping[str, Expression]) -> Expression:
    """The expression that `text` stands for, given what each name in it stands for."""
    return _convert(parse(text), {"pi": number(np.pi), **names})


def _convert(node: ast.expr, names: Mapping[str, Expression]) -> Expression:
    """Convert a syntax tree to an expression, refusing all that is not arithmetic."""
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if abs(value) > 1e300:
                raise FormulaError("A number in the formula is too large.")
            return number(value)
        case ast.Name(id=name):
            if name not in names:
                raise FormulaError(f'"{name}" is not known. {suggestion(name, names)}')
            return names[name]
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, names)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_convert(operand, names)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
            return apply(OPERATORS[type(op)], _convert(left, names), _convert(right, names))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS:
                problem = f'"{name}" is not a known function. {suggestion(name, FUNCTIONS)}'
                raise FormulaError(problem)
            if len(arguments) != (2 if name in BINARY_FUNCTIONS else 1):
                wanted = "two values" if name in BINARY_FUNCTIONS else "one value"
                raise FormulaError(f"{name} takes {wanted}.")
            return FUNCTIONS[name](*(_convert(argument, names) for argument in arguments))
        case ast.Tuple():
            raise FormulaError("In a formula, write decimals with a point: 0.5, not 0,5.")
    raise FormulaError(
        f'"{ast.unparse(node)}" is not allowed. Use numbers, x, + - * / ^ and the functions '
        f"{', '.join(FUNCTIONS)}."
    )


@lru_cache(maxsize=256)
def parse(text: str) -> ast.expr:
    """Parse a formula into a Python syntax tree, accepting `^` and typographic operators."""
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(f"The formula is longer than {MOST_CHARACTERS} characters. Shorten it.")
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

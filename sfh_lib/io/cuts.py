"""Quality cuts: arithmetic and comparisons on columns. The text is parsed and walked, never run."""

import ast
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from sfh_lib.arrays import Bools, Floats
from sfh_lib.errors import InputError

_MAX_CHARACTERS = 500
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: lambda left, right: (
        (left < right) | (left > right)
    ),  # false for an empty cell, as the others are
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}
_BITWISE = {
    ast.BitAnd: np.bitwise_and,
    ast.BitOr: np.bitwise_or,
    ast.LShift: np.left_shift,
    ast.RShift: np.right_shift,
}
_EXACT_INTEGERS = 2**53
_FUNCTIONS = {"abs": np.abs, "sqrt": np.sqrt, "log10": np.log10}


class Cut:
    """A condition such as `abs(sharp_v + sharp_i) < 0.27`, `flag in [0, 2]` or `flag & 15 == 0`.

    A column whose name is not a plain word goes in backticks. A star with an empty cell fails.

    Parameters
    ----------
    text
        The condition.
    setting
        The run-file key that holds it, for messages.

    Attributes
    ----------
    columns
        The names that it uses.
    """

    def __init__(self, text: str, setting: str = "photometry.cuts") -> None:
        self.text, self.setting = text, setting
        self._quoted = {f"_quoted{place}": name for place, name in enumerate(re.findall("`([^`]*)`", text))}
        stand_ins = iter(self._quoted)
        source = re.sub("`[^`]*`", lambda _: next(stand_ins), text).replace("^", "**").strip()
        try:
            if len(text) > _MAX_CHARACTERS:
                raise ValueError
            self._tree = ast.parse(source, mode="eval").body
            self.columns: list[str] = []
            # A dry run checks the grammar and lists the columns.
            self.passes(self._note)
        except (SyntaxError, ValueError, KeyError, OverflowError, RecursionError) as error:
            raise InputError(
                f"{setting}: {text[:_MAX_CHARACTERS]!r} is not a condition. Write comparisons such as "
                '"snr >= 5", "abs(sharp) < 0.2", "flag in [0, 2]" or "flag & 15 == 0", joined by `and` or `or`.'
            ) from error
        if not self.columns:
            raise InputError(f"{setting}: {text!r} names no column. Write column 5 as col5.")

    def passes(self, column: Callable[[str], Floats]) -> Bools:
        """Which rows meet the condition. `column` gives the values for a name."""
        with np.errstate(all="ignore"):
            return self._condition(self._tree, column)

    def _note(self, name: str) -> Floats:
        self.columns.append(name)
        return np.ones(1)

    def _condition(self, node: ast.expr, column: Callable[[str], Floats]) -> Bools:
        if isinstance(node, ast.BoolOp):
            first, *rest = (self._condition(part, column) for part in node.values)
            for part in rest:
                first = _OPERATORS[type(node.op)](first, part)
            return first
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr):  # (a > 1) & (b < 2)
            return _BITWISE[type(node.op)](
                self._condition(node.left, column), self._condition(node.right, column)
            )
        # Without brackets, a > 1 & b < 2 would mean a > (1 & b) < 2.
        if not isinstance(node, ast.Compare) or any(
            isinstance(part, ast.BinOp) and type(part.op) in _BITWISE for part in node.comparators[:-1]
        ):
            raise ValueError
        met: Any = True
        for left, operator, right in zip(
            [node.left, *node.comparators], node.ops, node.comparators, strict=False
        ):
            values = self._number(left, column)
            if isinstance(operator, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple):
                listed = np.isin(values, [self._number(item, _no_column) for item in right.elts])
                met = met & (listed if isinstance(operator, ast.In) else ~listed & ~np.isnan(values))
            else:
                met = met & _OPERATORS[type(operator)](values, self._number(right, column))
        return met

    def _number(self, node: ast.expr, column: Callable[[str], Floats]) -> Any:
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value)
            case ast.Name(id=name):
                return column(self._quoted.get(name, name))
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _BITWISE:
                return self._bits(operator, self._number(left, column), self._number(right, column))
            case ast.BinOp(left=left, op=operator, right=right):
                return _OPERATORS[type(operator)](self._number(left, column), self._number(right, column))
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](self._number(operand, column))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                return _FUNCTIONS[name](self._number(argument, column))
        raise ValueError

    def _bits(self, operator: ast.operator, left: Any, right: Any) -> Any:
        known = np.isfinite(left) & np.isfinite(right)
        sides = np.array([np.where(known, side, 0) for side in (left, right)])
        if np.any((sides % 1 != 0) | (np.abs(sides) > _EXACT_INTEGERS)):
            raise InputError(
                f"{self.setting}: {self.text!r} takes the bits of values that are not whole numbers below 2^53. "
                "Check the column, and join conditions with `and` or `or`."
            )
        return np.where(known, _BITWISE[type(operator)](*sides.astype(np.int64)), np.nan)


def _no_column(name: str) -> Floats:
    raise ValueError(name)

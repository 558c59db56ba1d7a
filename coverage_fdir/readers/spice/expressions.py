"""SPICE's numbers and expressions, parsed into trees. Nothing here is ever given to Python to run."""

import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from coverage_fdir.errors import InputError

MAX_TOKENS = 1000
MAX_NESTING = 50

_POWERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
# 4k7 and 0R01 have their decimal point at the letter. Letters after the prefix are a unit, which SPICE skips.
_NUMBER = re.compile(
    r"([0-9]++)(meg|[rkmuμnp])([0-9]++)[^\W\d_]*+|([0-9]++\.?[0-9]*+|\.[0-9]++)(?:e([-+]?[0-9]{1,3}))?([^\W\d_]*+)"
)
_TOKEN = re.compile(
    rf"\s*+(?:(?P<number>{_NUMBER.pattern})(?![\w.])|(?P<probe>[vi])\s*\((?P<of>[^()]*)\)"
    r"|(?P<name>[^\W\d][\w.]*)|(?P<sign>\*\*|[<>=!]=|&&|\|\||[-+*/^%<>&|!~?:(),{}]))"
)
_BINDING = {
    **dict.fromkeys(("|", "||"), 2),
    **dict.fromkeys(("&", "&&"), 3),
    **dict.fromkeys(("<", ">", "<=", ">=", "==", "!="), 4),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/%", 6),
    **dict.fromkeys(("**", "^"), 8),
}
_UNARY = 7
_CLOSING = {"(": ")", "{": "}"}

CONSTANTS = {"pi": math.pi, "e": math.e, "temp": 27.0, "true": 1.0, "false": 0.0}
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log10", "floor", "ceil", "hypot", "atan2")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")},
    **dict.fromkeys(("ln", "log"), math.log),
    **dict.fromkeys(("**", "^", "pow"), math.pow),
    **dict.fromkeys(("|", "||"), lambda x, y: x > 0.5 or y > 0.5),
    **dict.fromkeys(("&", "&&"), lambda x, y: x > 0.5 and y > 0.5),
    **dict.fromkeys(("!", "~", "inv"), lambda x: x <= 0.5),
    **dict.fromkeys(("u", "stp"), lambda x: x > 0),
    # Functions that draw a random value give their centre.
    **dict.fromkeys(("mc", "agauss", "aunif", "unif"), lambda nominal, *spread: nominal),
    **dict.fromkeys(("gauss", "flat"), lambda first, *spread: first if spread else 0.0),
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "abs": abs,
    "min": min,
    "max": max,
    "int": math.trunc,
    "round": lambda x: math.floor(x + 0.5),
    "if": lambda test, then, otherwise: then if test > 0.5 else otherwise,
    "?": lambda test, then, otherwise: then if test else otherwise,
    "buf": lambda x: x > 0.5,
    "sgn": lambda x: (x > 0) - (x < 0),
    "uramp": lambda x: max(x, 0.0),
    "limit": lambda x, low, high: sorted((x, low, high))[1],
    "pwr": lambda x, y: math.pow(abs(x), y),
    "pwrs": lambda x, y: math.copysign(math.pow(abs(x), y), x),
}


class Call(NamedTuple):
    """A function or an operator, applied."""

    function: str
    operands: tuple["Tree", ...]


class SignalReference(NamedTuple):
    """`V(a)`, `V(a, b)` or `I(part)`."""

    kind: str
    names: tuple[str, ...]


Tree = float | str | Call | SignalReference
"""A `str` is the folded name of a parameter."""


@lru_cache(maxsize=4096)
def parse(text: str) -> Tree:
    """The tree of a number or an expression, which may stand in braces or in quotes."""
    tokens = _tokens(text.casefold().replace("'", " ").replace('"', " ").rstrip())[::-1]
    tree = _expression(tokens, 0, 0)
    if tokens:
        raise InputError("it has more than one value, or a bracket too many")
    return tree


def _tokens(text: str) -> list[Tree]:
    tokens: list[Tree] = []
    position = 0
    while position < len(text):
        if len(tokens) == MAX_TOKENS:
            raise InputError(f"it is longer than the limit of {MAX_TOKENS:,} terms")
        if not (match := _TOKEN.match(text, position)):
            raise InputError("it is not a number or an expression")
        if match["number"]:
            tokens.append(_number(match["number"]))
        elif match["probe"]:
            tokens.append(SignalReference(match["probe"], tuple(match["of"].replace(",", " ").split())))
        else:
            tokens.append(match["name"] or match["sign"])
        position = match.end()
    return tokens


def _number(text: str) -> float:
    match = _NUMBER.fullmatch(text)
    assert match
    whole, point, fraction, digits, exponent, letters = match.groups()
    if point:
        digits, letters = f"{whole}.{fraction}", point
    # Scaling the text makes 4.7u the very same float as 4.7e-6.
    power = int(exponent or 0) + _POWERS.get(letters[:3], _POWERS.get(letters[:1], 0))
    return float(f"{digits}e{power}") * (25.4e-3 if letters.startswith("mil") else 1)


def _expression(tokens: list[Tree], floor: int, depth: int) -> Tree:
    """Take from the end of `tokens` for as long as the operators bind tighter than `floor`."""
    if depth > MAX_NESTING:
        raise InputError(f"it is nested deeper than the limit of {MAX_NESTING}")
    left = _operand(tokens, depth + 1)
    while tokens and isinstance(sign := tokens[-1], str):
        if sign == "?" and not floor:
            tokens.pop()
            then = _expression(tokens, 0, depth + 1)
            _expect(tokens, ":")
            return Call("?", (left, then, _expression(tokens, 0, depth + 1)))
        if (binding := _BINDING.get(sign, 0)) <= floor:
            break
        tokens.pop()
        left = Call(sign, (left, _expression(tokens, min(binding, _UNARY), depth + 1)))
    return left


def _operand(tokens: list[Tree], depth: int) -> Tree:
    if not tokens:
        raise InputError("a value is missing")
    token = tokens.pop()
    if not isinstance(token, str):
        return token
    if token in ("+", "-", "!", "~"):
        operand = _expression(tokens, _UNARY, depth)
        return Call(token, (0.0, operand) if token in "+-" else (operand,))
    if token in _CLOSING:
        inner = _expression(tokens, 0, depth)
        _expect(tokens, _CLOSING[token])
        return inner
    if not (token[0].isalnum() or token[0] == "_"):
        raise InputError(f"a value is missing before {token!r}")
    if not _takes(tokens, "("):
        return token
    operands: list[Tree] = []
    while not _takes(tokens, ")"):
        if operands:
            _expect(tokens, ",")
        operands.append(_expression(tokens, 0, depth))
    return Call(token, tuple(operands))


def _takes(tokens: list[Tree], sign: str) -> bool:
    return tokens[-1:] == [sign] and bool(tokens.pop())


def _expect(tokens: list[Tree], sign: str) -> None:
    if not _takes(tokens, sign):
        raise InputError(f"a {sign!r} is missing")

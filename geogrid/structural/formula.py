"""Arithmetic written as text. It is interpreted here, and never run as Python."""

import ast
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from geogrid.errors import InputError

_Evaluate = Callable[[Mapping[str, Any]], Any]

_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_UNARY = {n: getattr(np, n) for n in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan")}
_VARIADIC = {"min": np.minimum, "max": np.maximum}
_SIGNS = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*"})
_ALLOWED = f"Use numbers, names, pi, + - * / ^, brackets, and {', '.join([*_UNARY, *_VARIADIC])}."


class Formula:
    """A function of named numbers or arrays, such as ``"area * strength - load"``.

    A name that is one of the `definitions` stands for that formula. The others are its `names`.

    Examples
    --------
    >>> float(Formula("r - q", {"q": "v^2"})(r=10.0, v=3.0))
    1.0
    """

    def __init__(self, text: str, definitions: Mapping[str, str] | None = None) -> None:
        self.names: list[str] = []
        self._definitions = definitions or {}
        self._steps: dict[str, _Evaluate] = {}
        self._in_progress: set[str] = set()
        try:
            self._evaluate = self._parse(text)
        except (RecursionError, MemoryError, OverflowError):
            raise InputError("a formula is too large", remedy="Write it in fewer steps.") from None

    @property
    def mentioned(self) -> list[str]:
        """Its `names`, and the definitions through which it reaches them."""
        return [*self.names, *self._steps]

    def __call__(self, /, **values: Any) -> Any:
        for name, evaluate in self._steps.items():
            values[name] = evaluate(values)
        return self._evaluate(values)

    def _parse(self, text: str) -> _Evaluate:
        try:
            tree = ast.parse(" ".join(text.translate(_SIGNS).split()), mode="eval")
        except (SyntaxError, ValueError):
            raise InputError(f"cannot read the formula {text!r}", remedy=_ALLOWED) from None
        return self._build(tree.body)

    def _build(self, node: ast.expr) -> _Evaluate:
        match node:
            case ast.Constant(value=int() | float() as value):
                number = float(value)
                return lambda _: number
            case ast.Name(id="pi"):
                return lambda _: np.pi
            case ast.Name(id=name):
                self._register_name(name)
                return lambda values: values[name]
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], [left, right])
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], [operand])
            case ast.Call(ast.Name(id=name), [argument], []) if name in _UNARY:
                return self._apply(_UNARY[name], [argument])
            case ast.Call(ast.Name(id=name), [_, _, *_] as arguments, []) if name in _VARIADIC:
                return self._apply(lambda *x: reduce(_VARIADIC[name], x), arguments)
        raise InputError(f"a formula cannot hold {ast.unparse(node)!r}", remedy=_ALLOWED)

    def _apply(self, function: Callable[..., Any], arguments: list[ast.expr]) -> _Evaluate:
        parts = [self._build(argument) for argument in arguments]
        return lambda values: function(*(part(values) for part in parts))

    def _register_name(self, name: str) -> None:
        """List a free name, or add its definition to the steps, after those that it needs."""
        if name in self._in_progress:
            raise InputError(f"{name} is defined by itself", remedy="Give it a value.")
        if name in self._definitions and name not in self._steps:
            self._in_progress.add(name)
            self._steps[name] = self._parse(self._definitions[name])
            self._in_progress.remove(name)
        elif name not in self._definitions and name not in self.names:
            self.names.append(name)

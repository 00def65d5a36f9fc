"""The functions that an expression may call, each with its value and its derivative.

`compiled/codegen.py` has the machine code of each, under its name.

sympy's own `exp`, `Abs` and `Max` reason about complex arguments each time one is built, which
takes minutes for a deeply nested expression. These know only what real arithmetic needs.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import sympy as sp


class RealFunction(sp.Function):
    """A function that is evaluated, in floating point, only when its arguments are numbers."""

    scalar: ClassVar[Callable[..., float]]
    array: ClassVar[Callable[..., Any]]
    slope: ClassVar[Callable[..., sp.Expr]]  # by the first argument

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        if not all(arg.is_Number for arg in args):
            return None
        try:
            value = float(cls.scalar(*map(float, args)))
        except (ValueError, OverflowError):
            return sp.nan
        return sp.Integer(value) if value in (-1, 0, 1) else sp.Float(value)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        first = type(self).slope(*self.args)
        return first if argindex == 1 else 1 - first  # only min and max have a second argument


def _define(name: str, scalar: Any, array: Any, slope: Any) -> Any:
    members = {"scalar": scalar, "array": staticmethod(array), "slope": slope}
    return type(name, (RealFunction,), {**members, "__module__": __name__})


exp: Any = _define("exp", math.exp, np.exp, lambda x: exp(x))
log = _define("log", math.log, np.log, lambda x: 1 / x)
sin: Any = _define("sin", math.sin, np.sin, lambda x: cos(x))
cos: Any = _define("cos", math.cos, np.cos, lambda x: -sin(x))
tanh: Any = _define("tanh", math.tanh, np.tanh, lambda x: 1 - tanh(x) ** 2)
sign = _define("sign", np.sign, np.sign, lambda x: sp.S.Zero)
absolute = _define("abs", abs, np.abs, sign)
minimum = _define("min", min, np.minimum, lambda a, b: (1 - sign(a - b)) / 2)
maximum = _define("max", max, np.maximum, lambda a, b: (1 + sign(a - b)) / 2)

# These are flat wherever they are smooth.
less = _define("less", operator.lt, lambda a, b: 1.0 * (a < b), None)
at_most = _define("at_most", operator.le, lambda a, b: 1.0 * (a <= b), None)
floor = _define("floor", math.floor, np.floor, None)
COMPARISONS = (less, at_most)


class choose(RealFunction):  # in lower case, as sympy's functions are
    """`if(condition, a, b)`. The branch that is not taken may be undefined."""

    array = staticmethod(lambda condition, a, b: np.where(condition != 0, a, b))

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        condition, a, b = args
        return b if condition.is_zero else a if condition.is_Number or a == b else None


CALLABLE: dict[str, Any] = {
    "exp": exp,
    "log": log,
    "sqrt": sp.sqrt,
    "sin": sin,
    "cos": cos,
    "tanh": tanh,
    "abs": absolute,
    "min": minimum,
    "max": maximum,
}

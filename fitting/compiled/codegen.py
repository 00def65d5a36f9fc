"""Generate and compile a function that evaluates expressions for `LANES` vectors at once.

A generated function is `f(x, p, out)`. Each argument points at an array `(rows, LANES)`. Kernels
call it by its address: the solver is compiled once, and a new model compiles only these lines.
They are written straight in LLVM's language, which takes a small part of the time that numba would.
"""

import math
import operator
import re
from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from llvmlite import binding, ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from fitting.compiled import elementary
from fitting.compiled.cache import intrinsic, kernel
from fitting.compiled.instructions import FLOATS, WIDTH, Listing, Vector
from fitting.compiled.simd import LANES, load_from

MAX_SQUARED_POWER = 64

FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "exp": elementary.exp,
    "log": elementary.log,
    "sin": lambda x: x.lane_by_lane("sin"),
    "cos": lambda x: x.lane_by_lane("cos"),
    "tanh": lambda x: x.lane_by_lane("tanh"),
    "abs": lambda x: x.intrinsic("fabs"),
    "floor": lambda x: x.intrinsic("floor"),
    "sign": lambda x: (x > 0.0).pick(1.0, (x < 0.0).pick(-1.0, x)),
    "min": lambda a, b: a.equals(a).pick((a < b).pick(a, b), a),  # NaN if either is
    "max": lambda a, b: a.equals(a).pick((a > b).pick(a, b), a),
    "less": lambda a, b: (a < b).pick(1.0, 0.0),
    "at_most": lambda a, b: a.op("fcmp ole", b).pick(1.0, 0.0),
    "choose": lambda condition, a, b: condition.equals(0.0).pick(b, a),
}

TEMPLATE = """{declarations}
define void @function({floats}* %x, {floats}* %p, {floats}* noalias %out) {{
start:
  br label %lanes
lanes:
  %first = phi i64 [0, %start], [%next, %lanes]
  %x.lanes = getelementptr {floats}, {floats}* %x, i64 %first
  %p.lanes = getelementptr {floats}, {floats}* %p, i64 %first
  %out.lanes = getelementptr {floats}, {floats}* %out, i64 %first
  {body}
  %next = add i64 %first, 1
  %more = icmp ult i64 %next, {count}
  br i1 %more, label %lanes, label %done
done:
  ret void
}}
"""


def generate(x: Sequence[str], p: Sequence[str], trees: Sequence[sp.Expr]) -> str:
    """Source code for `trees`, in the names that the rows of `x` and `p` hold.

    It is made from the trees alone. All that it keeps of a user's text is the letters and digits
    of each name, behind a prefix.
    """
    rows = {
        name: (array, i) for array, names in (("p", p), ("x", x)) for i, name in enumerate(names)
    }
    listing, count = Listing(), LANES // WIDTH

    def address(array: str, row: int) -> Vector:
        place = f"getelementptr {FLOATS}, {FLOATS}* %{array}.lanes, i64 {row * count}"
        return listing.value(place, f"{FLOATS}*")

    @cache
    def value(node: sp.Expr) -> Vector:
        if node.is_Symbol:
            array, row = rows[node.name]
            name = f"{array}{row}_" + re.sub(r"\W", "", node.name, flags=re.ASCII)
            return listing.value(f"load {FLOATS}, {address(array, row)}, align 8", name=name)
        if node.is_Atom:
            return listing.constant(float(node) if node.is_real else math.nan)
        if node.is_Add or node.is_Mul:  # with any number last, so that `k x` and `-k x` share work
            operands = map(value, sorted(node.args, key=lambda each: each.is_Number))
            return reduce(operator.add if node.is_Add else operator.mul, operands)
        if not node.is_Pow:
            return FUNCTIONS[node.func.__name__](*map(value, node.args))
        if node.exp.is_Number and 0 < abs(twice := 2 * float(node.exp)) <= 2 * MAX_SQUARED_POWER:
            if twice % 2 == 0:
                return elementary.whole_power(value(node.base), int(twice / 2))
            if twice % 1 == 0:
                return elementary.whole_power(value(node.base).intrinsic("sqrt"), int(twice))
        return elementary.power(value(node.base), value(node.exp))

    for row, tree in enumerate(trees):
        listing.lines.append(f"store {value(tree)}, {address('out', row)}, align 8")
    declarations, body = "\n".join(listing.declared), "\n  ".join(listing.lines)
    return TEMPLATE.format(declarations=declarations, floats=FLOATS, body=body, count=count)


def compile_source(source: str) -> int:
    """The address of the machine code for what `generate` returned."""
    with global_compiler_lock:
        return int(_engine(source).get_function_address("function"))


@cache  # which also keeps the code alive
def _engine(source: str) -> Any:
    _ = cpu_target.target_context  # which readies LLVM, and tells it of C's mathematics library
    machine = binding.Target.from_default_triple().create_target_machine(
        binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), opt=1, jit=True
    )
    engine = binding.create_mcjit_compiler(binding.parse_assembly(source), machine)
    engine.finalize_object()
    return engine


@intrinsic
def call(context: Any, address: Any, x: Any, p: Any, out: Any) -> Any:
    """Inside a kernel, call the generated function at `address` on three contiguous arrays."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointers = [
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[1:], args[1:], strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), pointers)

    return types.void(address, x, p, out), lower


@kernel
def apply(function: int, batch: np.ndarray, rows: int) -> np.ndarray:
    """A generated function of `x` alone, for each column of `batch`: `(rows, columns)`."""
    size = batch.shape[1]
    result = np.empty((rows, size))
    x, out = np.empty((batch.shape[0], LANES)), np.empty((rows, LANES))
    for first in range(0, size, LANES):
        load_from(x, batch, first)
        call(function, x, x, out)
        for i in range(rows):
            for lane in range(min(LANES, size - first)):
                result[i, first + lane] = out[i, lane]
    return result

"""Generate and compile a function that evaluates expressions for `LANES` vectors at once.

A generated function is `f(x, p, out)`. Each argument points at an array `(rows, LANES)`, so the
loop over lanes becomes vector instructions. Kernels call it by its address: the solver is
compiled once, and a new model compiles only these few lines.
"""

import hashlib
import re
import sys
import uuid
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc

from fitting.compiled.cache import OPTIONS, cache_folder, cached, intrinsic, kernel
from fitting.compiled.simd import LANES, load

MAX_OPERANDS = 50  # of one line; Python's compiler recurses on longer ones

_POINTER = types.CPointer(types.float64)


def generate(x: Sequence[str], p: Sequence[str], trees: Sequence[sp.Expr]) -> str:
    """Source code for `trees`, in the names that the rows of `x` and `p` hold.

    It is made from the trees alone. All that it keeps of a user's text is the letters and digits
    of each name, behind a prefix.
    """
    rows = {
        name: (array, i) for array, names in (("p", p), ("x", x)) for i, name in enumerate(names)
    }
    lines: list[str] = []
    known: dict[sp.Expr, str] = {}

    def assign(code: str, variable: str = "") -> str:
        variable = variable or f"v{len(lines)}"
        lines.append(f"{variable} = {code}")
        return variable

    def chain(operator: str, operands: list[str]) -> str:
        while len(operands) > MAX_OPERANDS:
            operands[:MAX_OPERANDS] = [assign(operator.join(operands[:MAX_OPERANDS]))]
        return operator.join(operands)

    def operand(node: sp.Expr) -> str:
        if node.is_Atom and not node.is_Symbol:
            return f"({float(node)!r})" if node.is_real else "math.nan"
        if node not in known:
            if node.is_Symbol:
                array, row = rows[node.name]
                variable = f"{array}{row}_" + re.sub(r"\W", "", node.name, flags=re.ASCII)
                known[node] = assign(f"{array}[{row * LANES} + lane]", variable)
            else:
                known[node] = assign(operation(node))
        return known[node]

    def operation(node: sp.Expr) -> str:
        if node.is_Add or node.is_Mul:
            return chain(" + " if node.is_Add else " * ", [operand(a) for a in node.args])
        if not node.is_Pow:
            arguments = list(map(operand, node.args))
            if "{" in node.code:
                return node.code.format(*arguments)
            return f"{node.code}({', '.join(arguments)})"
        base = operand(node.base)
        if node.exp.is_Integer and abs(node.exp) <= 4:
            product = " * ".join([base] * abs(int(node.exp)))
            return product if node.exp > 0 else f"1.0 / ({product})"
        return f"math.sqrt({base})" if node.exp == sp.S.Half else f"{base} ** {operand(node.exp)}"

    results = [operand(tree) for tree in trees]
    lines += [f"out[{row * LANES} + lane] = {code}" for row, code in enumerate(results)]
    body = "\n".join(" " * 8 + line for line in lines or ["pass"])
    header = "import math\n\nimport numpy as np\n\n\ndef function(x, p, out):"
    return f"{header}\n    for lane in range({LANES}):\n{body}\n"


@lru_cache(maxsize=1024)
def compile_source(source: str) -> int:
    """The address of the machine code for what `generate` returned."""
    name = "generated_" + hashlib.sha256(source.encode()).hexdigest()[:24]
    path = cache_folder() / f"{name}.py"
    if not path.exists():  # numba caches only what has a file; the file itself is never run
        with suppress(OSError):
            partial = path.with_suffix(f".{uuid.uuid4().hex}")
            partial.write_text(source, encoding="ascii")
            partial.replace(path)
    module: Any = sys.modules.setdefault(name, ModuleType(name))
    exec(compile(source, path, "exec"), module.__dict__)
    compiled: Any = CFunc(module.function, ((_POINTER,) * 3, types.void), {}, dict(OPTIONS))
    if path.exists():
        cached(compiled, module.function)
    compiled.compile()
    module.__dict__.setdefault("compiled", []).append(compiled)  # keeps the code alive
    return int(compiled.address)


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
        load(x, batch, np.arange(first, min(first + LANES, size)))
        call(function, x, x, out)
        for i in range(rows):
            for lane in range(min(LANES, size - first)):
                result[i, first + lane] = out[i, lane]
    return result

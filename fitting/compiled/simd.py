"""A numba type that holds `LANES` floats, one a walker, and compiles to vector instructions.

Left to itself, LLVM unrolls a short loop over walkers into scalar code, several times slower.
Inside a kernel, `get(array, i)` reads row `i` of a contiguous array whose last axis has `LANES`
entries, and `put` writes one. Arithmetic and comparisons work lane by lane, also with a scalar.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from fitting.compiled.cache import inner, intrinsic

LANES = 32  # four AVX-512 registers


class _Vector(types.Type):
    def __init__(self, name: str, element: Any) -> None:
        super().__init__(name)
        self.machine = ir.VectorType(element, LANES)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.machine)


_FLOATS, _MASK = _Vector("lanes", ir.DoubleType()), _Vector("lane_mask", ir.IntType(1))


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A vector as it is; a scalar in every lane."""
    if isinstance(kind, _Vector):
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_FLOATS.machine(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Any, arity: int, result: Any, emit: Callable[..., Any]) -> None:
    """Teach numba `function` for vectors. `emit` takes a builder and the operands."""

    def typer(*kinds: Any) -> Any:
        return result if any(isinstance(kind, _Vector) for kind in kinds) else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(signature.args, args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    if arity == 1:
        type_callable(function)(lambda _: lambda a: typer(a))
        lower_builtin(function, _Vector)(lower)
    else:
        type_callable(function)(lambda _: lambda a, b: typer(a, b))
        for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            lower_builtin(function, *kinds)(lower)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(value.type, [value.type])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, [value])

    return emit


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), 2, _FLOATS, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), 2, _MASK, _comparison(_sign))
_define(operator.and_, 2, _MASK, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, 2, _MASK, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, 1, _MASK, lambda builder, a: builder.not_(a))
_define(abs, 1, _FLOATS, _llvm("fabs"))


def _address(context: Any, builder: Any, kind: Any, array: Any, index_kind: Any, index: Any) -> Any:
    """Where the row at `index`, an integer or a tuple of them, begins."""
    array = context.make_array(kind)(context, builder, array)
    if isinstance(index_kind, types.Integer):
        pairs = [(index_kind, index)]
    else:
        pairs = list(zip(index_kind, cgutils.unpack_tuple(builder, index), strict=True))
    indices = [context.cast(builder, value, each, types.intp) for each, value in pairs]
    indices.append(context.get_constant(types.intp, 0))
    start = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(start, _FLOATS.machine.as_pointer())


def _holds_rows(array: Any, index: Any) -> bool:
    count = len(index) if isinstance(index, types.BaseTuple) else 1
    return array.layout == "C" and array.dtype == types.float64 and array.ndim == count + 1


@intrinsic
def get(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` as a vector."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        where = _address(context, builder, array, args[0], index, args[1])
        return builder.load(where, align=8)

    return (_FLOATS(array, index), lower) if _holds_rows(array, index) else None


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set `array[index]` to a vector or a scalar."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        where = _address(context, builder, array, args[0], index, args[1])
        builder.store(_spread(context, builder, value, args[2]), where, align=8)

    return (types.void(array, index, value), lower) if _holds_rows(array, index) else None


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """A scalar in every lane."""
    return _FLOATS(value), lambda context, builder, _, args: _spread(context, builder, value, *args)


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes of `mask`, and `no` in the others."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip((yes, no), args[1:], strict=True)
        return builder.select(args[0], *(_spread(context, builder, *pair) for pair in pairs))

    return _FLOATS(_MASK, yes, no), lower


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """The square root of each lane."""
    return _FLOATS(_FLOATS), lambda context, builder, _, args: _llvm("sqrt")(builder, *args)


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = (builder.extract_element(args[0], ir.IntType(32)(i)) for i in range(LANES))
        return reduce(builder.fadd, lanes)

    return types.float64(_FLOATS), lower


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Whether `mask` holds in some lane."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_MASK), lower


@inner
def fill(block: np.ndarray, value: float) -> None:
    """As `block[:] = value`, which takes far longer to compile."""
    for i in range(len(block)):
        put(block, i, value)


@inner
def load(block: np.ndarray, batch: np.ndarray, columns: np.ndarray) -> None:
    """Copy columns of `batch` into the lanes. Spare lanes repeat the last column."""
    for lane in range(LANES):
        column = columns[lane if lane < len(columns) else len(columns) - 1]
        for i in range(batch.shape[0]):
            block[i, lane] = batch[i, column]


@inner
def load_from(block: np.ndarray, batch: np.ndarray, first: int) -> None:
    """As `load`, for the columns from `first` on."""
    for lane in range(LANES):
        column = first + lane if first + lane < batch.shape[1] else batch.shape[1] - 1
        for i in range(batch.shape[0]):
            block[i, lane] = batch[i, column]

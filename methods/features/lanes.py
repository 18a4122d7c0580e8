"""Vectors of a few numbers for kernels, in loops that are too short for numba to vectorise.

Lanes behave like small NumPy arrays, and under `NUMBA_DISABLE_JIT` they are. Lanes of floats have
`+`, `-`, `*`, `/`, `<`, `<=`, `==` and `abs`, and a float may stand on the right. LLVM turns them
into the vector instructions of the CPU at hand. No bounds are checked, so rows need room to spare.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Lanes = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

ARITHMETIC = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}
COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.eq: "=="}


class LanesType(types.Type):  # type: ignore[misc]
    """numba's type for so many numbers, or for the truths that come from comparing them."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _define(operation: Any) -> None:
    @type_callable(operation)  # type: ignore[untyped-decorator]
    def result_type(context: Any) -> Any:
        def of(left: Any, right: Any) -> Any:
            if not isinstance(left, LanesType):
                return None
            return LanesType(types.boolean, left.count) if operation in COMPARISONS else left

        return of

    @lower_builtin(operation, LanesType, LanesType)  # type: ignore[untyped-decorator]
    @lower_builtin(operation, LanesType, types.Float)  # type: ignore[untyped-decorator]
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (left, right), (lanes, right_type) = arguments, signature.args
        if right_type != lanes:
            number = context.cast(builder, right, right_type, lanes.dtype)
            index = ir.IntType(32)
            single = builder.insert_element(ir.Constant(left.type, None), number, index(0))
            firsts = ir.Constant(ir.VectorType(index, lanes.count), None)
            right = builder.shuffle_vector(single, single, firsts)
        if operation in COMPARISONS:
            return builder.fcmp_ordered(COMPARISONS[operation], left, right)
        return getattr(builder, ARITHMETIC[operation])(left, right)


for _operation in ARITHMETIC | COMPARISONS:
    _define(_operation)


@type_callable(abs)  # type: ignore[untyped-decorator]
def _abs_type(context: Any) -> Any:
    return lambda lanes: lanes if isinstance(lanes, LanesType) else None


@lower_builtin(abs, LanesType)  # type: ignore[untyped-decorator]
def _abs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (lanes,), (value,) = signature.args, arguments
    name = f"llvm.fabs.v{lanes.count}f{lanes.dtype.bitwidth}"
    function = builder.module.declare_intrinsic(name, (), ir.FunctionType(value.type, [value.type]))
    return builder.call(function, [value])


def _compiled_as(definition: Any) -> Callable[[Function], Function]:
    """Replace a Python function, which says what is meant, with an intrinsic."""

    def replace(function: Function) -> Function:
        if config.DISABLE_JIT:
            return function
        return cast(Function, intrinsic(prefer_literal=True)(definition))

    return replace


def _address(context: Any, builder: Any, signature: Any, arguments: Any, lanes: LanesType) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = builder.mul(arguments[1], builder.extract_value(table.shape, 1))
    first = builder.gep(table.data, [builder.add(row, arguments[2])])
    return builder.bitcast(first, context.get_value_type(lanes).as_pointer())


def _load(typing: Any, table: Any, row: Any, first: Any, count: Any) -> Any:
    if (table.ndim, table.layout) != (2, "C") or not isinstance(count, types.IntegerLiteral):
        return None
    lanes = LanesType(table.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, lanes), align=1)

    return lanes(table, types.intp, types.intp, count), emit


@_compiled_as(_load)
def load(table: NDArray[Any], row: int, first: int, count: int) -> Lanes:
    """Return `count` numbers of a contiguous table's row. `count` must be a constant."""
    lanes: Lanes = table[row, first + np.arange(count)]
    return lanes


def _store(typing: Any, table: Any, row: Any, first: Any, lanes: Any) -> Any:
    if (table.ndim, table.layout, table.dtype) != (2, "C", lanes.dtype):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, lanes)
        builder.store(arguments[3], address, align=1)

    return types.void(table, types.intp, types.intp, lanes), emit


@_compiled_as(_store)
def store(table: NDArray[Any], row: int, first: int, lanes: Lanes) -> None:
    """Write lanes into a contiguous table's row, from `first` on."""
    table[row, first + np.arange(len(lanes))] = lanes


def _tally(typing: Any, counts: Any, truths: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.add(arguments[0], builder.zext(arguments[1], arguments[0].type))

    return counts(counts, truths), emit


@_compiled_as(_tally)
def tally(counts: Lanes, truths: Lanes) -> Lanes:
    """Add one to each lane of whole numbers whose truth holds."""
    return counts + truths


def _larger(typing: Any, one: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return one(one, one), emit


@_compiled_as(_larger)
def larger(one: Lanes, other: Lanes) -> Lanes:
    """Return the larger number of each lane, or that of `other` where either is NaN."""
    return np.where(one > other, one, other)


def _bits(typing: Any, truths: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(truths.count)), ir.IntType(64))

    return types.uint64(truths), emit


@_compiled_as(_bits)
def bits(truths: Lanes) -> np.uint64:
    """Pack up to 64 truths into a word, with the first in the lowest bit."""
    return np.uint64(sum(1 << int(lane) for lane in np.flatnonzero(truths)))


def _lowest_bit(typing: Any, word: Any) -> Any:
    zero_is_defined = ir.IntType(1)(0)
    return types.intp(types.uint64), lambda _, builder, __, w: builder.cttz(*w, zero_is_defined)


@_compiled_as(_lowest_bit)
def lowest_bit(word: np.uint64) -> int:
    """Return the place of the lowest bit that is set, or 64 if none is."""
    return (int(word) & -int(word)).bit_length() - 1 if word else 64


def _leading_zeros(typing: Any, word: Any) -> Any:
    zero_is_defined = ir.IntType(1)(0)
    return types.int32(types.uint32), lambda _, builder, __, w: builder.ctlz(*w, zero_is_defined)


@_compiled_as(_leading_zeros)
def leading_zeros(word: np.uint32) -> int:
    """Count the zeros above the highest bit that is set, in a word of 32."""
    return 32 - int(word).bit_length()

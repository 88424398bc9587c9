"""Eight numbers at a time, through Numba's private interfaces.

Kernels compute with `Lanes` as with a float, and LLVM gives each operation the widest vector
instructions that the processor has. Its automatic vectoriser handles only short loops over
few arrays, and compiles them slowly. None of this can be called from Python.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from coastpoint.compiled import cell_kernel

LANES = 8

Lanes: TypeAlias = Any  # Where a kernel expects these, a single number is broadcast.

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_MASK = ir.VectorType(ir.IntType(1), LANES)
_INT = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None


class _MaskType(types.Type):  # type: ignore[misc]
    pass


lanes_type, _mask_type = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _MASK))


def _shuffle(builder: Any, first: Any, second: Any, positions: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, LANES)(list(positions)))


def _splat(context: Any, builder: Any, given: Any, wanted: Any, number: Any) -> Any:
    number = context.cast(builder, number, given, types.float64)
    first = builder.insert_element(VECTOR(ir.Undefined), number, _INT(0))
    return _shuffle(builder, first, first, [0] * LANES)


lower_cast(types.Number, _LanesType)(_splat)


def _define_operator(
    function: Callable[..., Any], result: Any, emit: Callable[..., Any], count: int
) -> None:
    """Give one of Python's operators a meaning where an operand is `Lanes`."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, operands: Any, keywords: Any) -> Any:
            numeric = all(isinstance(each, _LanesType | types.Number) for each in operands)
            return result(*[lanes_type] * count) if numeric and lanes_type in operands else None

    infer_global(function)(Typing)
    lower_builtin(function, *[_LanesType] * count)(
        lambda context, builder, signature, values: emit(builder, *values)
    )


def _llvm_intrinsic(name: str) -> Callable[..., Any]:
    def call(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, [value])

    return call


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.fcmp_ordered(sign, first, second)


def _min_or_max(sign: str) -> Callable[..., Any]:
    """`min` or `max` without special handling of NaN, so that each is one instruction."""
    return lambda builder, first, second: builder.select(
        builder.fcmp_ordered(sign, first, second), first, second
    )


for _function, _in_place, _emit in (
    (operator.add, operator.iadd, ir.IRBuilder.fadd),
    (operator.sub, operator.isub, ir.IRBuilder.fsub),
    (operator.mul, operator.imul, ir.IRBuilder.fmul),
    (operator.truediv, operator.itruediv, ir.IRBuilder.fdiv),
):
    _define_operator(_function, lanes_type, _emit, 2)
    _define_operator(_in_place, lanes_type, _emit, 2)
_define_operator(operator.neg, lanes_type, ir.IRBuilder.fneg, 1)
_define_operator(abs, lanes_type, _llvm_intrinsic("fabs"), 1)
_define_operator(operator.lt, _mask_type, _comparison("<"), 2)
_define_operator(operator.gt, _mask_type, _comparison(">"), 2)


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """A function for kernels, from a function that emits its LLVM instructions."""

    def typed(context: Any, *operands: Any) -> Any:
        def lower(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            values = cgutils.unpack_tuple(builder, packed[0])
            given = zip(values, operands, signature.args, strict=True)
            return emit(builder, *(context.cast(builder, *each) for each in given))

        return signature.return_type(types.StarArgTuple.from_types(operands)), lower

    return intrinsic(typed)


_unary = partial(_operation, lanes_type(lanes_type))
_binary = partial(_operation, lanes_type(lanes_type, lanes_type))


def _reduction(combine: Callable[..., Any]) -> Any:
    def fold(builder: Any, value: Any) -> Any:
        width = LANES
        while width := width // 2:
            others = [(lane + width) % LANES for lane in range(LANES)]
            value = combine(builder, value, _shuffle(builder, value, value, others))
        return builder.extract_element(value, _INT(0))

    return _operation(types.float64(lanes_type), fold)


def _permutation(positions: Any) -> Any:
    return _unary(lambda builder, value: _shuffle(builder, value, value, positions))


def _shift_by(lanes: int) -> Any:
    positions = range(LANES - lanes, 2 * LANES - lanes)
    return _binary(lambda builder, before, these: _shuffle(builder, before, these, positions))


broadcast = _unary(lambda builder, value: value)
sqrt = _unary(_llvm_intrinsic("sqrt"))
floor = _unary(_llvm_intrinsic("floor"))
minimum = _binary(_min_or_max("<"))
maximum = _binary(_min_or_max(">"))
where = _operation(lanes_type(_mask_type, lanes_type, lanes_type), ir.IRBuilder.select)
reduce_sum = _reduction(ir.IRBuilder.fadd)
reduce_max = _reduction(_min_or_max(">"))
lane_indices = _operation(lanes_type(), lambda builder: VECTOR(list(map(float, range(LANES)))))
reverse, _broadcast_last = _permutation(range(LANES)[::-1]), _permutation([LANES - 1] * LANES)
# `shift(before, these)` moves each value up one lane, and fills in from the vector `before`.
shift, _shift_2, _shift_4 = map(_shift_by, (1, 2, 4))


@cell_kernel
def recurrence(terms: Lanes, factors: Lanes, before: Lanes) -> Lanes:
    """x[i] = terms[i] + factors[i] · x[i − 1] by a parallel scan, continuing from `before`."""
    terms, factors = terms + factors * shift(0, terms), factors * shift(1, factors)
    terms += factors * _shift_2(0, terms)
    factors *= _shift_2(1, factors)
    terms += factors * _shift_4(0, terms)
    factors *= _shift_4(1, factors)
    return terms + factors * _broadcast_last(before)


def _elements(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    if kind.layout != "C":
        raise TypeError("Lanes come from contiguous arrays only.")
    return context.make_array(kind)(context, builder, array).data


def _vector_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, (array, row, column, *_) = signature.args[0], values
    width = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
    place = builder.add(builder.mul(row, width), column)
    first = builder.gep(_elements(context, builder, kind, array), [place])
    return builder.bitcast(first, VECTOR.as_pointer())


def _load(context: Any, array: Any, row: Any, first: Any) -> Any:
    """`array[row, first : first + LANES]`, which must all exist."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_vector_at(context, builder, signature, values), align=8)

    return lanes_type(array, types.intp, types.intp), lower


def _store(context: Any, array: Any, row: Any, first: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _vector_at(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.intp, lanes_type), lower


def _gather(context: Any, array: Any, positions: Any) -> Any:
    """`array.flat[positions]`, for whole numbers that must lie within it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        elements, found = _elements(context, builder, array, values[0]), VECTOR(ir.Undefined)
        indices = builder.fptosi(values[1], ir.VectorType(_INT, LANES))
        for lane in map(_INT, range(LANES)):
            element = builder.gep(elements, [builder.extract_element(indices, lane)])
            number = context.unpack_value(builder, array.dtype, element)
            number = context.cast(builder, number, array.dtype, types.float64)
            found = builder.insert_element(found, number, lane)
        return found

    return lanes_type(array, lanes_type), lower


load, store, gather = intrinsic(_load), intrinsic(_store), intrinsic(_gather)

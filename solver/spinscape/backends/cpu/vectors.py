"""A 64-lane vector type for kernels, one lane a replica.

LLVM will not vectorise "add this weight to the replicas whose bit is set" from a plain loop. With explicit vector
types it becomes one masked add a register under AVX-512, and LLVM lowers the same code for any other processor.
Vectors have +, - and *; integer lanes wrap.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from spinscape.states import LANES

_I32 = ir.IntType(32)
_REGISTER_BITS = 512


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), LANES))


def _is_float(vector: Vector) -> bool:
    return isinstance(vector.dtype, types.Float)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(lanes)), lanes))


def _broadcast(builder: Any, scalar: Any) -> Any:
    seed = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined), scalar, _I32(0))
    return _shuffle(builder, seed, seed, [0] * LANES)


def _mask(builder: Any, word: Any) -> Any:
    return builder.bitcast(word, ir.VectorType(ir.IntType(1), word.type.width))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, pointee: Any) -> Any:
    """Where element `arguments[1]` of the flat array `arguments[0]` lies, as a pointer to `pointee`."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    return Vector(value)(value), lambda context, builder, signature, arguments: _broadcast(builder, arguments[0])


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array[start:start + 64] of a flat contiguous array, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointee = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, signature, arguments, pointee), align=1)

    return Vector(array.dtype)(array, start), generate


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """array[start:start + 64] = vector, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, arguments[2].type), align=1)
        return context.get_dummy_value()

    return types.void(array, start, Vector(array.dtype)), generate


@intrinsic
def where(_: Any, word: Any, if_set: Any, if_clear: Any) -> Any:
    """Each lane from `if_set` where the word's bit is set, and otherwise from `if_clear`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_mask(builder, arguments[0]), arguments[1], arguments[2])

    return if_set(types.uint64, if_set, if_set), generate


@intrinsic
def where_at(_: Any, words: Any, site: Any, if_set: Any, if_clear: Any) -> Any:
    """`where(words[site], ...)`, loading the word in register-sized pieces.

    Splitting a whole word costs shifts on the port that the adds need; separate loads use the load ports instead.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = _REGISTER_BITS // if_set.dtype.bitwidth
        first_piece = _address(context, builder, signature, arguments, ir.IntType(width))
        pieces = []
        for start in range(0, LANES, width):
            mask = _mask(builder, builder.load(builder.gep(first_piece, [_I32(start // width)])))
            choices = [_shuffle(builder, vector, vector, range(start, start + width)) for vector in arguments[2:]]
            pieces.append(builder.select(mask, *choices))
        while len(pieces) > 1:
            width *= 2
            pieces = [_shuffle(builder, *pair, range(width)) for pair in zip(pieces[::2], pieces[1::2], strict=True)]
        return pieces[0]

    return if_set(words, site, if_set, if_set), generate


def _comparison(relation: str) -> Any:
    @intrinsic
    def compare(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            instruction = builder.fcmp_ordered if _is_float(left) else builder.icmp_signed
            return builder.bitcast(instruction(relation, *arguments), ir.IntType(LANES))

        return types.uint64(left, left), generate

    return compare


less = _comparison("<")
"""The word whose bits are the lanes in which left < right."""
at_most = _comparison("<=")
"""The word whose bits are the lanes in which left <= right."""


def _define(python_operator: Callable[..., Any], for_integers: str, for_floats: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        name = for_floats if _is_float(left) else for_integers
        return left(left, left), lambda context, builder, signature, arguments: getattr(builder, name)(*arguments)

    @overload(python_operator, strict=False)
    def _(left: Any, right: Any) -> Any:
        if isinstance(left, Vector) and left == right:
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")


@intrinsic
def _negate(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        return builder.fneg(value) if _is_float(vector) else builder.sub(ir.Constant(value.type, None), value)

    return vector(vector), generate


@overload(operator.neg, strict=False)
def _(vector: Any) -> Any:
    return (lambda vector: _negate(vector)) if isinstance(vector, Vector) else None

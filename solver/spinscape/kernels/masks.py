"""Choosing lanes by the bits of a word, such as one site's spins in 64 replicas.

AVX-512 has registers for such masks. Elsewhere each bit has to be spread over its lane, which LLVM, left to itself,
does a bit at a time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spinscape.kernels.lanes import LANES
from spinscape.kernels.vectors import AVX512, FEATURES, Vector, address, broadcast, is_float, shuffle

_WORD = ir.IntType(LANES)


@intrinsic
def where_set(_: Any, word: Any, if_set: Any, if_clear: Any) -> Any:
    """Each lane from `if_set` where the word's bit is set, and otherwise from `if_clear`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_mask(builder, arguments[0], if_set), *arguments[1:])

    return if_set(types.uint64, if_set, if_set), generate


@intrinsic
def where_at(_: Any, words: Any, place: Any, if_set: Any, if_clear: Any) -> Any:
    """`where_set(words[place], ...)`. For a strip, the words count as shorter ones, with a bit for each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(words)(context, builder, arguments[0]).data
        first = builder.bitcast(data, ir.IntType(if_set.lanes).as_pointer())
        word = builder.gep(first, [context.cast(builder, arguments[1], place, types.intp)])
        if AVX512:
            return _select_in_pieces(builder, word, if_set, *arguments[2:])
        return builder.select(_mask(builder, builder.zext(builder.load(word), _WORD), if_set), *arguments[2:])

    return if_set(words, place, if_set, if_set), generate


@intrinsic
def add_where(_: Any, word: Any, total: Any, amounts: Any) -> Any:
    """`total`, plus `amounts` in the lanes whose bit is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, before, added = arguments
        if AVX512:
            return builder.select(_mask(builder, word, total), _add(builder, total, before, added), before)
        return _add(builder, total, before, _kept(builder, word, total, added))

    return total(types.uint64, total, total), generate


@intrinsic
def add_where_at(_: Any, words: Any, site: Any, total: Any, amounts: Any) -> Any:
    """`add_where(words[site], ...)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, (before, added) = address(context, builder, signature, arguments, _WORD), arguments[2:]
        if AVX512:
            return _select_in_pieces(builder, word, total, _add(builder, total, before, added), before)
        return _add(builder, total, before, _kept(builder, builder.load(word), total, added))

    return total(words, site, total, total), generate


def _add(builder: Any, kind: Vector, left: Any, right: Any) -> Any:
    return builder.fadd(left, right) if is_float(kind) else builder.add(left, right)


def _mask(builder: Any, word: Any, kind: Vector) -> Any:
    """The word as a vector of truth values, for choosing among lanes of this kind."""
    if AVX512:
        return builder.bitcast(word, ir.VectorType(ir.IntType(1), word.type.width))
    width = kind.dtype.bitwidth
    pieces = builder.bitcast(word, ir.VectorType(ir.IntType(width), LANES // width))
    spread = shuffle(builder, pieces, pieces, [lane // width for lane in range(kind.lanes)])
    if width >= 32:
        # Only wide lanes can each shift by their own amount. A blend then reads the sign as it is.
        to_sign = ir.Constant(spread.type, [width - 1 - lane % width for lane in range(kind.lanes)])
        return builder.icmp_signed("<", builder.shl(spread, to_sign), ir.Constant(spread.type, None))
    own_bit = ir.Constant(spread.type, [1 << lane % width for lane in range(kind.lanes)])
    return builder.icmp_unsigned("==", builder.and_(spread, own_bit), own_bit)


def _kept(builder: Any, word: Any, kind: Vector, vector: Any) -> Any:
    """The vector with zeros where the word's bit is clear."""
    if kind.dtype != types.int16 or "+avx2" not in FEATURES:
        return builder.select(_mask(builder, word, kind), vector, ir.Constant(vector.type, None))
    # The commonest case has a shorter way: vpsignw keeps a lane where another is positive, and clears it where zero.
    register, register_bytes = ir.VectorType(ir.IntType(16), 16), ir.VectorType(ir.IntType(8), 32)
    shuffle_bytes = _instruction(builder, "llvm.x86.avx2.pshuf.b", register_bytes)
    apply_sign = _instruction(builder, "llvm.x86.avx2.psign.w", register)
    copies = builder.bitcast(broadcast(builder, word, 4), register_bytes)
    own_bit, pieces = ir.Constant(register, [1 << lane % 8 for lane in range(16)]), []
    for start in range(0, LANES, 16):
        own_byte = ir.Constant(register_bytes, [start // 8 + byte // 16 for byte in range(32)])
        bits = builder.and_(builder.bitcast(builder.call(shuffle_bytes, [copies, own_byte]), register), own_bit)
        pieces.append(builder.call(apply_sign, [shuffle(builder, vector, vector, range(start, start + 16)), bits]))
    return _joined(builder, pieces)


def _instruction(builder: Any, name: str, register: Any) -> Any:
    return cgutils.get_or_insert_function(builder.module, ir.FunctionType(register, [register, register]), name)


def _select_in_pieces(builder: Any, word_address: Any, kind: Vector, if_set: Any, if_clear: Any) -> Any:
    """Splitting a whole word costs shifts on the port that the adds need; separate loads use the load ports instead."""
    width = 512 // kind.dtype.bitwidth
    first_piece, pieces = builder.bitcast(word_address, ir.IntType(width).as_pointer()), []
    for start in range(0, LANES, width):
        mask = _mask(builder, builder.load(builder.gep(first_piece, [ir.IntType(32)(start // width)])), kind)
        choices = [shuffle(builder, vector, vector, range(start, start + width)) for vector in (if_set, if_clear)]
        pieces.append(builder.select(mask, *choices))
    return _joined(builder, pieces)


def _joined(builder: Any, pieces: list[Any]) -> Any:
    while len(pieces) > 1:
        lanes = range(2 * pieces[0].type.count)
        pieces = [shuffle(builder, *pair, lanes) for pair in zip(pieces[::2], pieces[1::2], strict=True)]
    return pieces[0]

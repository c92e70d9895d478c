"""Adding four neighbours at once under AVX2, by looking their sum up in a table of 16 int8 or int16.

A site's 64 spins are spread over one register, a nibble of equal bits each. One bit from each of four neighbours then
makes the number of a table's entry, and a byte shuffle looks up 32 of those. Low nibbles hold the first 32 replicas.
"""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spinscape.kernels.jit import inline
from spinscape.kernels.lanes import LANES
from spinscape.kernels.masks import where_set
from spinscape.kernels.vectors import AVX512, FEATURES, Vector, address, less, shuffle, splat

LOOKUPS_PAY = "+avx2" in FEATURES and not AVX512
"""Other processors have no such shuffle, or masked adds that are cheaper still."""
ENTRIES = 16

_BYTES, _SHORTS = (ir.VectorType(ir.IntType(bits), 256 // bits) for bits in (8, 16))
_INDEX = ir.IntType(64)


@inline
def spread(words: np.ndarray, zero: Any) -> np.ndarray:
    """The words as nibbles, for lanes of the type of `zero`."""
    nibbles = np.empty(len(words) * (LANES // 2), np.uint8)
    for site in range(len(words)):
        _store_nibbles(nibbles, site, where_set(words[site], splat(type(zero)(-1)), splat(zero)))
    return nibbles


@inline
def gather(nibbles: np.ndarray, words: np.ndarray, zero: Any) -> None:
    """Undo `spread`."""
    for site in range(len(words)):
        words[site] = less(_load_signs(nibbles, site, zero), splat(zero))


@intrinsic
def store_table(_: Any, tables: Any, start: Any, entries: Any) -> Any:
    """Write 16 int16 into `tables[start:start + 16]`: their low bytes, and then their high ones if there is room."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = builder.bitcast(arguments[2], _BYTES)
        order = [2 * entry + plane for plane in range(_width(tables)) for entry in range(ENTRIES)]
        table = shuffle(builder, halves, halves, order)
        builder.store(table, address(context, builder, signature, arguments, table.type), align=1)
        return context.get_dummy_value()

    return types.void(tables, start, entries), generate


@intrinsic
def add_looked_up(_: Any, nibbles: Any, sites: Any, tables: Any, quartet: Any, total: Any) -> Any:
    """`total`, plus each replica's entry of a quartet's table. Bit p of its number is from `sites[4 * quartet + p]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def element(array: int, kind: Any, index: Any) -> Any:
            return builder.load(_place(context, builder, signature.args[array], arguments[array], kind, index), align=1)

        def parts(array: int, kind: Any, count: int) -> list[Any]:
            first = builder.mul(arguments[3], _INDEX(count))
            return [element(array, kind, builder.add(first, _INDEX(part))) for part in range(count)]

        spins = [element(0, _BYTES, builder.zext(site, _INDEX)) for site in parts(1, ir.IntType(32), 4)]
        both = reduce(builder.or_, [builder.and_(spin, _bytes(0x11 << bit)) for bit, spin in enumerate(spins)])
        planes = parts(2, ir.VectorType(_BYTES.element, ENTRIES), _width(total))
        planes = [shuffle(builder, plane, plane, [*range(ENTRIES)] * 2) for plane in planes]
        found = []
        for numbers in (builder.and_(both, _bytes(0x0F)), builder.lshr(both, _bytes(4))):
            found.append([_call(builder, "pshuf.b", _BYTES, plane, numbers) for plane in planes])
        return builder.add(arguments[4], _as_lanes(builder, found))

    return total(nibbles, sites, tables, types.uint64, total), generate


@intrinsic
def flip_affordable(_: Any, nibbles: Any, site: Any, rise: Any, limits: Any) -> Any:
    """Flip a site where that costs less than the limit: `rise` if it is down, or the negative. Zero if none flips."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, nibbles, arguments[0], _BYTES, arguments[1])
        spins, taken = builder.load(place, align=1), []
        vectors = (arguments[2], _signs(builder, spins, rise), arguments[3])
        for amount, sign, limit in zip(*(_registers(builder, vector) for vector in vectors), strict=True):
            cost = _call(builder, "psign.b" if _width(rise) == 1 else "psign.w", sign.type, amount, sign)
            taken.append(builder.sext(builder.icmp_signed("<", cost, limit), sign.type))
        flips = _as_nibbles(builder, taken)
        builder.store(builder.xor(spins, flips), place, align=1)
        whole = builder.bitcast(flips, ir.IntType(256))
        return builder.zext(builder.icmp_unsigned("!=", whole, whole.type(0)), _INDEX)

    return types.uint64(nibbles, types.uint64, rise, rise), generate


@intrinsic
def _store_nibbles(_: Any, nibbles: Any, site: Any, masks: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, nibbles, arguments[0], _BYTES, arguments[1])
        builder.store(_as_nibbles(builder, _registers(builder, arguments[2])), place, align=1)
        return context.get_dummy_value()

    return types.void(nibbles, types.int64, masks), generate


@intrinsic
def _load_signs(_: Any, nibbles: Any, site: Any, zero: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _place(context, builder, nibbles, arguments[0], _BYTES, arguments[1])
        return _signs(builder, builder.load(place, align=1), signature.return_type)

    return Vector(zero)(nibbles, types.int64, zero), generate


def _signs(builder: Any, spins: Any, kind: Vector) -> Any:
    """Lanes that are never zero, and negative where the spin is up."""
    raised = builder.shl(builder.bitcast(spins, _SHORTS), ir.Constant(_SHORTS, [4] * 16))
    halves = (builder.bitcast(raised, _BYTES), spins)
    if _width(kind) == 1:
        return _as_lanes(builder, [[builder.or_(half, _bytes(1))] for half in halves])
    return _as_lanes(builder, [[_bytes(1), half] for half in halves])


def _as_lanes(builder: Any, halves: list[list[Any]]) -> Any:
    """64 lanes, from the planes of bytes of each 32. Pairing bytes is one instruction if the middle quarters swap."""
    width = len(halves[0])
    quarters = (0, 1, 2, 3) if width == 1 else (0, 2, 1, 3)
    order = [32 * plane + 8 * quarter + byte for quarter in quarters for byte in range(8) for plane in range(width)]
    first, second = (shuffle(builder, half[0], half[-1], order) for half in halves)
    joined = shuffle(builder, first, second, range(LANES * width))
    return builder.bitcast(joined, ir.VectorType(ir.IntType(8 * width), LANES))


def _as_nibbles(builder: Any, masks: list[Any]) -> Any:
    """From registers whose lanes are 0 or -1. Packing int16 swaps the middle quarters back."""
    if len(masks) == 4:
        masks = [_call(builder, "packsswb", _BYTES, *masks[first : first + 2]) for first in (0, 2)]
    return builder.or_(builder.and_(masks[0], _bytes(0x0F)), builder.and_(masks[1], _bytes(0xF0)))


def _registers(builder: Any, vector: Any) -> list[Any]:
    lanes = 256 // vector.type.element.width
    return [shuffle(builder, vector, vector, range(first, first + lanes)) for first in range(0, LANES, lanes)]


def _place(context: Any, builder: Any, array_type: Any, array: Any, kind: Any, index: Any) -> Any:
    """Where element `index` lies if the array is read as one of this kind."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, kind.as_pointer()), [index])


def _width(kind: Any) -> int:
    return kind.dtype.bitwidth // 8


def _bytes(value: int) -> Any:
    return ir.Constant(_BYTES, [value] * 32)


def _call(builder: Any, instruction: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.avx2.{instruction}"), operands)

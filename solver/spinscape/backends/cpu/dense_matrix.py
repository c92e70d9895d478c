"""A dense coupling matrix laid out for the cache, and the kernel that keeps local fields up to date with it.

Most spins stand still in most steps, whether they are annealed or rest against a wall. So no dense method multiplies
by J afresh: each adds the rows of the spins that changed to the fields that it already has.
"""

import math

import numpy as np

from spinscape.backends.scaling import unit_of
from spinscape.kernels.bits import NONE, ONE
from spinscape.kernels.intrinsics import as_float32, as_int16, count_bits, lowest_bit, multiply_add
from spinscape.kernels.jit import inline, kernel, lean_kernel, subroutine
from spinscape.kernels.lanes import LANES
from spinscape.kernels.threads import Threads
from spinscape.kernels.vectors import (
    BAND,
    STRIP,
    less,
    load,
    load_band,
    load_strip,
    makers,
    splat,
    splat_band,
    splat_strip,
    store,
)
from spinscape.memory import require_memory
from spinscape.model import Model

SLAB = 2 * LANES
_CACHE_LINE = 64
_LARGEST_BLOCK = 32
_GROUP = 4
_BYTE_GRAIN, _SMALLEST_IN_BYTES = 1 / 64, 700
_splat_slab, _load_slab = makers(SLAB)


def padded(size: int) -> int:
    """The length of a row of fields: whole slabs."""
    return -(-size // SLAB) * SLAB


def worth_packing(model: Model) -> bool:
    """Whether whole rows in vectors beat the couplings one by one. It also bounds the slabs' memory."""
    return model.size * padded(model.size) <= max(20 * model.nonzeros, 256**2)


def aligned_zeros(shape: tuple[int, ...], dtype: type | np.dtype) -> np.ndarray:
    """An array that starts on a cache line, so that no vector load straddles two."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(length + _CACHE_LINE, np.uint8)
    first = -raw.ctypes.data % _CACHE_LINE
    return raw[first : first + length].view(dtype).reshape(shape)


def pad_rows(rows: np.ndarray, dtype: type | np.dtype) -> np.ndarray:
    """A copy of (count, size) rows, aligned, with zeros up to whole slabs."""
    copy = aligned_zeros((len(rows), padded(rows.shape[1])), dtype)
    copy[:, : rows.shape[1]] = rows
    return copy


def replica_blocks(count: int, threads: Threads) -> list[slice]:
    """Replicas in blocks whose fields stay in the cache, and enough blocks for all threads."""
    length = min(_LARGEST_BLOCK, -(-count // threads.count))
    return [slice(first, first + length) for first in range(0, count, length)]


def pack(model: Model, unit: float, dtype: type | np.dtype, threads: Threads) -> np.ndarray:
    """J / unit as (slabs, size, SLAB): entry [p, i, c] is column p SLAB + c of row i."""
    return _packed(model, unit, dtype, threads)[0]


def pack_narrowly(model: Model, threads: Threads) -> np.ndarray:
    """J in the model's unit, as float32; or as bytes that count `grain`s, where that loses nothing and is faster.

    Rows of a matrix that outgrows the cache arrive more slowly than they can be added, and bytes are a quarter as long.
    """
    unit, weights = unit_of(model), model.couplings.weights
    sample = weights[:: 1 + len(weights) // 256].astype(np.float64) / unit / _BYTE_GRAIN
    if model.size >= _SMALLEST_IN_BYTES and np.array_equal(sample, sample.round()):
        slabs, exact = _packed(model, unit * _BYTE_GRAIN, np.int8, threads)
        if exact:
            return slabs
    return pack(model, unit, np.float32, threads)


@inline
def grain(slabs: np.ndarray) -> np.float32:
    """What 1 stands for in narrowly packed slabs."""
    return np.float32(_BYTE_GRAIN if slabs.itemsize == 1 else 1)


def _packed(model: Model, unit: float, dtype: type | np.dtype, threads: Threads) -> tuple[np.ndarray, bool]:
    shape = (padded(model.size) // SLAB, model.size, SLAB)
    require_memory(math.prod(shape) * np.dtype(dtype).itemsize, "The dense coupling matrix")
    slabs = aligned_zeros(shape, dtype)
    stretches = [(first, min(first + 256, model.size)) for first in range(0, model.size, 256)]
    return slabs, all(threads.map(lambda rows: _pack(slabs, model.couplings.arrays, unit, *rows), stretches))


@lean_kernel
def _pack(slabs: np.ndarray, couplings: tuple, unit: float, first: int, last: int) -> bool:
    """Says whether the slabs hold these rows exactly."""
    starts, neighbours, weights = couplings
    exact = True
    for row in range(first, last):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column, weight = np.uint32(neighbours[entry]), weights[entry] / unit
            slabs[column // SLAB, row, column % SLAB] = weight
            exact &= slabs[column // SLAB, row, column % SLAB] == weight
    return exact


@kernel
def add_rows(slabs: np.ndarray, changes: np.ndarray, first_site: int, fields: np.ndarray) -> None:
    """fields (replicas, padded) += changes (replicas, 64 k) @ J[first_site : first_site + 64 k], skipping zeros.

    A tile of 64 rows of one slab stays in the cache while every replica takes the rows that it needs, summing in
    registers. Each field is summed in the order of the sites, whichever replicas share the call.
    """
    replicas, tiles = changes.shape[0], changes.shape[1] // LANES
    size, width = slabs.shape[1], fields.shape[1]
    zero = splat(np.float32(0))
    own, shared = np.empty((tiles, replicas), np.uint64), np.empty((tiles, replicas // _GROUP), np.uint64)
    for tile in range(tiles):
        for replica in range(replicas):
            amounts = load(changes, (replica * tiles + tile) * LANES)
            own[tile, replica] = less(amounts, zero) | less(zero, amounts)
        for group in range(replicas // _GROUP):
            union, total = NONE, 0
            for replica in range(group * _GROUP, (group + 1) * _GROUP):
                union, total = union | own[tile, replica], total + count_bits(own[tile, replica])
            shared[tile, group] = union if total > 2 * count_bits(union) else NONE
    for slab in range(len(slabs)):
        for tile in range(tiles):
            corner = (slab * size + first_site + tile * LANES) * SLAB
            for replica in range(replicas):
                place, amounts_at = replica * width + slab * SLAB, (replica * tiles + tile) * LANES
                group = replica // _GROUP
                if group < replicas // _GROUP and shared[tile, group] != NONE:
                    if replica % _GROUP == 0:
                        _add_to_group(slabs, corner, shared[tile, group], changes, amounts_at, fields, place)
                elif own[tile, replica] != NONE:
                    _add_to_one(slabs, corner, own[tile, replica], changes, amounts_at, fields, place)


@subroutine
def add_flipped_bytes(slabs: np.ndarray, flips: np.ndarray, first_site: int, fields: np.ndarray) -> None:
    """`add_rows` for a tile of byte slabs. For each replica, `flips` has the word of spins that rose, and that fell.

    Summing the rows as 16-bit integers takes a third of the instructions.
    """
    size, width = slabs.shape[1], fields.shape[1]
    for slab in range(len(slabs)):
        corner = (slab * size + first_site) * SLAB
        for replica in range(len(flips)):
            rose, left = flips[replica, 0], flips[replica, 0] | flips[replica, 1]
            if left == NONE:
                continue
            total = _splat_slab(np.int16(0))
            while left != NONE:
                site = lowest_bit(left)
                left &= left - ONE
                sign = np.int16(np.int64(rose >> np.uint64(site) & ONE) * 2 - 1)
                total = total + _splat_slab(sign) * as_int16(_load_slab(slabs, corner + site * SLAB))
            place = replica * width + slab * SLAB
            step = _splat_slab(np.float32(2 * _BYTE_GRAIN))
            store(fields, place, multiply_add(step, as_float32(total), _load_slab(fields, place)))


@subroutine
def _add_to_one(
    slabs: np.ndarray, corner: int, sites: np.uint64, changes: np.ndarray, first: int, fields: np.ndarray, place: int
) -> None:
    for part in range(0, SLAB, BAND):
        total, left = load_band(fields, place + part), sites
        while left != NONE:
            site = lowest_bit(left)
            left &= left - ONE
            amount = splat_band(changes.flat[np.uint64(first + site)] * grain(slabs))
            total = multiply_add(amount, as_float32(load_band(slabs, corner + site * SLAB + part)), total)
        store(fields, place + part, total)


@subroutine
def _add_to_group(
    slabs: np.ndarray, corner: int, sites: np.uint64, changes: np.ndarray, first: int, fields: np.ndarray, place: int
) -> None:
    """Four replicas that need mostly the same rows share each load, which is what limits one alone."""
    amounts, length, width = changes.flat, changes.shape[1], fields.shape[1]
    for part in range(0, SLAB, STRIP):
        at, left = place + part, sites
        a, b = load_strip(fields, at), load_strip(fields, at + width)
        c, d = load_strip(fields, at + 2 * width), load_strip(fields, at + 3 * width)
        while left != NONE:
            site = lowest_bit(left)
            left &= left - ONE
            row = as_float32(load_strip(slabs, corner + site * SLAB + part))
            if slabs.itemsize == 1:
                row = row * splat_strip(grain(slabs))
            a = multiply_add(splat_strip(amounts[np.uint64(first + site)]), row, a)
            b = multiply_add(splat_strip(amounts[np.uint64(first + site + length)]), row, b)
            c = multiply_add(splat_strip(amounts[np.uint64(first + site + 2 * length)]), row, c)
            d = multiply_add(splat_strip(amounts[np.uint64(first + site + 3 * length)]), row, d)
        store(fields, at, a)
        store(fields, at + width, b)
        store(fields, at + 2 * width, c)
        store(fields, at + 3 * width, d)

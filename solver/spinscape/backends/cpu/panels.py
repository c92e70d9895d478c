"""A dense coupling matrix laid out for the cache, and the kernel that keeps local fields up to date with it.

Most spins stand still in most steps, whether they are annealed or rest against a wall. So no dense method multiplies
by J afresh: each adds the rows of the spins that changed to the fields that it already has.
"""

import numpy as np

from spinscape.backends.cpu.bits import NONE, ONE
from spinscape.backends.cpu.intrinsics import lowest_bit, multiply_add
from spinscape.backends.cpu.jit import kernel
from spinscape.backends.cpu.threads import Threads
from spinscape.backends.cpu.vectors import less, load, splat, store
from spinscape.memory import require_memory
from spinscape.model import Model
from spinscape.states import LANES

PANEL = 2 * LANES
_CACHE_LINE = 64
_LARGEST_BLOCK = 32


def padded(size: int) -> int:
    """The length of a row of fields: whole panels."""
    return -(-size // PANEL) * PANEL


def worth_packing(model: Model) -> bool:
    """Whether whole rows in vectors beat the couplings one by one. It also bounds the panels' memory."""
    return model.size * padded(model.size) <= max(20 * model.entries, 256**2)


def aligned_zeros(shape: tuple[int, ...], dtype: type | np.dtype) -> np.ndarray:
    """An array that starts on a cache line, so that no vector load straddles two."""
    length = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(length + _CACHE_LINE, np.uint8)
    first = -raw.ctypes.data % _CACHE_LINE
    return raw[first : first + length].view(dtype).reshape(shape)


def pad_rows(rows: np.ndarray, dtype: type | np.dtype) -> np.ndarray:
    """A copy of (count, size) rows, aligned, with zeros up to whole panels."""
    copy = aligned_zeros((len(rows), padded(rows.shape[1])), dtype)
    copy[:, : rows.shape[1]] = rows
    return copy


def replica_blocks(count: int, threads: Threads) -> list[slice]:
    """Replicas in blocks whose fields stay in the cache, and enough blocks for all threads."""
    length = min(_LARGEST_BLOCK, -(-count // threads.count))
    return [slice(first, first + length) for first in range(0, count, length)]


def pack(model: Model, unit: float, dtype: type | np.dtype, threads: Threads) -> np.ndarray:
    """J / unit as (panels, size, PANEL): entry [p, i, c] is column p PANEL + c of row i."""
    shape = (padded(model.size) // PANEL, model.size, PANEL)
    require_memory(np.prod(shape) * np.dtype(dtype).itemsize, "The dense coupling matrix")
    panels = aligned_zeros(shape, dtype)
    stretches = [(first, min(first + 256, model.size)) for first in range(0, model.size, 256)]
    threads.map(lambda rows: _pack(panels, model.couplings.arrays, unit, *rows), stretches)
    return panels


@kernel
def _pack(panels: np.ndarray, couplings: tuple, unit: float, first: int, last: int) -> None:
    starts, neighbours, weights = couplings
    for row in range(first, last):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column = np.uint32(neighbours[entry])
            panels[column // PANEL, row, column % PANEL] = weights[entry] / unit


@kernel
def add_rows(panels: np.ndarray, changes: np.ndarray, first_site: int, fields: np.ndarray) -> None:
    """fields (replicas, padded) += changes (replicas, 64 k) @ J[first_site : first_site + 64 k], skipping zeros.

    A tile of 64 rows of one panel stays in the first-level cache while every replica takes the rows that it needs,
    summing in registers. Each field is summed in the order of the sites, whichever replicas share the call.
    """
    replicas, tiles = changes.shape[0], changes.shape[1] // LANES
    size, width = panels.shape[1], fields.shape[1]
    zero = splat(changes.dtype.type(0))
    changed = np.empty((tiles, replicas), np.uint64)
    for replica in range(replicas):
        for tile in range(tiles):
            amounts = load(changes, (replica * tiles + tile) * LANES)
            changed[tile, replica] = less(amounts, zero) | less(zero, amounts)
    for panel in range(len(panels)):
        for tile in range(tiles):
            corner = (panel * size + first_site + tile * LANES) * PANEL
            for replica in range(replicas):
                sites = changed[tile, replica]
                if sites == NONE:
                    continue
                place = replica * width + panel * PANEL
                left, right = load(fields, place), load(fields, place + LANES)
                while sites != NONE:
                    site = lowest_bit(sites)
                    sites &= sites - ONE
                    amount = splat(changes[replica, np.uint64(tile * LANES + site)])
                    left = multiply_add(amount, load(panels, corner + site * PANEL), left)
                    right = multiply_add(amount, load(panels, corner + site * PANEL + LANES), right)
                store(fields, place, left)
                store(fields, place + LANES, right)

"""States as rows of bits: bit i % 64 of word i // 64 is variable i. A Hamming distance is an XOR and a count."""

import numpy as np

from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.states import States


def pack(spins: np.ndarray) -> np.ndarray:
    """One state's row. Positive entries are up."""
    octets = np.zeros(8 * max(1, blocks_for(len(spins))), np.uint8)
    octets[: -(-len(spins) // 8)] = np.packbits(spins > 0, bitorder="little")
    return octets.view(np.uint64)


def unpack(rows: np.ndarray, size: int) -> np.ndarray:
    """One row or many, as int8 spins."""
    bits = np.unpackbits(np.ascontiguousarray(rows).view(np.uint8), axis=-1, count=size, bitorder="little")
    return 2 * bits.view(np.int8) - 1


def from_lanes(states: States) -> np.ndarray:
    """The rows of a run's states, by transposing 64 x 64 tiles of bits: no state is ever unpacked."""
    blocks, words = len(states.words), max(1, blocks_for(states.size))
    tiles = np.zeros((blocks, words * LANES), np.uint64)
    tiles[:, : states.size] = states.words
    for width in (32, 16, 8, 4, 2, 1):
        upper, lower = tiles.reshape(-1, 2, width).transpose(1, 0, 2)
        swapped = ((upper >> width) ^ lower) & np.uint64((2**64 - 1) // (2**width + 1))
        lower ^= swapped
        upper ^= swapped << width
    by_state = np.ascontiguousarray(tiles.reshape(blocks, words, LANES).transpose(0, 2, 1))
    return by_state.reshape(-1, words)[: states.count]


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row first occurs, ascending, and which of those each row is."""
    _, firsts, inverse = np.unique(_keys(rows), return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[inverse]


def among(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each row is one of the others."""
    return np.isin(_keys(rows), _keys(others))


def _keys(rows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(rows).view(np.dtype((np.void, 8 * rows.shape[1]))).ravel()


def hamming(rows: np.ndarray, reference: np.ndarray, size: int, mirrored: bool = False) -> np.ndarray:
    """Each row's distance from the reference row or, if `mirrored`, from the nearer of it and its mirror image."""
    distances = np.bitwise_count(rows ^ reference).sum(axis=-1, dtype=np.int64)
    return np.minimum(distances, size - distances) if mirrored else distances


def facing(rows: np.ndarray, reference: np.ndarray, size: int) -> np.ndarray:
    """Each row or its mirror image, whichever is nearer the reference. A row and its image give the same answer."""
    doubled = 2 * hamming(rows, reference, size)
    away = (doubled > size) | ((doubled == size) & (rows[:, 0] & 1 == 1))
    return np.where(away[:, None], rows ^ pack(np.ones(size, np.int8)), rows)

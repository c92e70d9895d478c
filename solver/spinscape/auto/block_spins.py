"""Block spins: the smaller model whose variables are the groups of sites on which some parent states agree.

After Houdayer and Martin's genetic renormalisation (cond-mat/0105617). Every parent is a state
of the smaller model, and so is every way of recombining them, including those that no pairwise merge reaches.
"""

from dataclasses import dataclass

import numpy as np

from spinscape.kernels.jit import kernel
from spinscape.model import Couplings, Model

_FIXED = -1
_UNSEEN = -2


@dataclass(frozen=True, eq=False)
class Blocks:
    """Block spin +1 leaves the block's sites as they are in `reference`, and -1 flips them all."""

    model: Model
    reference: np.ndarray
    block_of_site: np.ndarray
    """-1 for the sites that stay as they are."""

    def lift(self, block_spins: np.ndarray) -> np.ndarray:
        return self.reference * np.append(block_spins, np.int8(1))[self.block_of_site]


def contract(
    model: Model, reference: np.ndarray, energy: float, differences: np.ndarray, largest: int
) -> Blocks | None:
    """Contract a quadratic spin model around `reference`, whose energy is given, to at most `largest` blocks.

    Bit r of `differences[i]` says whether parent r differs from the reference at site i. With fields, the sites where
    none does stay fixed. Without, a parent and its mirror image are alike, and a giant block stays fixed.
    """
    couplings = model.couplings.arrays
    block_of_site, members, member_starts = _find_blocks(differences, couplings, model.flip_symmetric)
    if len(member_starts) - 1 > largest:
        return None
    linear, starts, neighbours, weights = _block_model(
        reference, block_of_site, members, member_starts, model.linear, couplings
    )
    between = Couplings(starts, neighbours, weights)
    offset = energy - linear.sum() - weights.sum() / 2
    return Blocks(Model(linear, between, offset=offset), reference, block_of_site)


@kernel
def _find_blocks(differences: np.ndarray, couplings: tuple, flip_symmetric: bool) -> tuple:
    """Connected sites with the same word of differences: each site's block, and each block's sites in CSR form."""
    starts, neighbours, _ = couplings
    size = len(differences)
    block_of_site = np.empty(size, np.int32)
    for index in range(size):
        block_of_site[index] = _UNSEEN if flip_symmetric or differences[index] != 0 else _FIXED
    members = np.empty(size + 1, np.int32)
    member_starts = np.zeros(size + 1, np.int32)
    count, found = 0, 0
    for root in range(size):
        if block_of_site[root] != _UNSEEN:
            continue
        block_of_site[root], members[found] = count, root
        done, found = found, found + 1
        while done < found:
            site = np.uint32(members[done])
            done += 1
            for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                other = np.uint32(neighbours[entry])
                if differences[other] == differences[root] and block_of_site[other] == _UNSEEN:
                    block_of_site[other], members[found] = count, other
                    found += 1
        if flip_symmetric and 4 * (found - member_starts[count]) > size:
            for index in range(member_starts[count], found):
                block_of_site[members[index]] = _FIXED
            found, flip_symmetric = member_starts[count], False
        else:
            count += 1
            member_starts[count] = found
    return block_of_site, members, member_starts[: count + 1]


@kernel
def _block_model(
    reference: np.ndarray,
    block_of_site: np.ndarray,
    members: np.ndarray,
    member_starts: np.ndarray,
    fields: np.ndarray,
    couplings: tuple,
) -> tuple:
    """Sum the fields and couplings by block, in the gauge where the reference is all up."""
    starts, neighbours, weights = couplings
    count = len(member_starts) - 1
    block_fields = np.zeros(count)
    block_starts = np.zeros(count + 1, np.int64)
    room = 0
    for index in range(member_starts[count]):
        room += starts[members[index] + 1] - starts[members[index]]
    columns, sums = np.empty(room, np.int32), np.empty(room)
    place = np.zeros(count, np.int64)
    filled = 0
    for block in range(count):
        for index in range(member_starts[block], member_starts[block + 1]):
            site = members[index]
            block_fields[block] += fields[site] * reference[site]
            for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                other_site = np.uint32(neighbours[entry])
                other = block_of_site[other_site]
                if other == block:
                    continue
                weight = np.float64(weights[entry]) * (reference[site] * reference[other_site])
                if other == _FIXED:
                    block_fields[block] += weight
                elif place[other] > block_starts[block]:
                    sums[place[other] - 1] += weight
                else:
                    columns[filled], sums[filled] = other, weight
                    filled += 1
                    place[other] = filled
        block_starts[block + 1] = filled

    # Transposing the symmetric matrix sorts its rows.
    sorted_columns, sorted_sums = np.empty(filled, np.int32), np.empty(filled)
    for block in range(count):
        place[block] = block_starts[block]
    for block in range(count):
        for entry in range(block_starts[block], block_starts[block + 1]):
            row = columns[entry]
            sorted_columns[place[row]], sorted_sums[place[row]] = block, sums[entry]
            place[row] += 1
    return block_fields, block_starts, sorted_columns, sorted_sums

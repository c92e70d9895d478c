"""Cutting a large quadratic model into compact patches, each a small model with the spins around it held fixed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spinscape.auto import tuning
from spinscape.kernels.jit import lean_kernel
from spinscape.model import Couplings, Model

_FRESH, _TAKEN, _COVERED = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Patch:
    sites: np.ndarray
    """Ascending."""
    model: Model
    """Its energies are those of the whole model."""
    fresh_nonzeros: int
    """How much of the whole model no earlier patch held."""
    open_share: float
    """The share of its sites' couplings that lead out of it."""


class Patchwork:
    """One state of a large model, with its energy, improved a patch at a time. It starts as a greedy one."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.spins = np.zeros(model.size, np.int8)
        self.energy = model.offset + _choose_greedily(self.spins, model.linear, model.couplings.arrays)

    def patches(self, entries: int) -> Iterator[Patch]:
        """Overlapping patches that cover the model, each around the state as it is when the patch is made."""
        model = self._model
        status, places = np.zeros(model.size, np.uint8), np.full(model.size, -1, np.int32)
        room = np.empty(min(model.size, 2 * entries), np.int32)
        cursor = 0
        while cursor < model.size:
            count, fresh, cursor = _grow(model.couplings.arrays, status, room, cursor, entries, tuning.HALO_SHARE)
            sites = np.sort(room[:count])
            held = int((model.couplings.starts[sites + 1] - model.couplings.starts[sites]).sum())
            fields, starts = model.linear[sites], np.empty(count + 1, np.int64)
            neighbours, weights = np.empty(held, np.int32), np.empty(held, model.couplings.weights.dtype)
            inside = _cut_out(sites, self.spins, model.couplings.arrays, places, fields, (starts, neighbours, weights))
            couplings = Couplings(starts, neighbours[: starts[-1]], weights[: starts[-1]])
            open_share = 1 - starts[-1] / held if held else 0.0
            yield Patch(sites, Model(fields, couplings, offset=self.energy - inside), fresh, open_share)

    def with_patch(self, patch: Patch, spins: np.ndarray) -> np.ndarray:
        """A copy of the state with the patch's spins replaced."""
        whole = self.spins.copy()
        whole[patch.sites] = spins
        return whole


@lean_kernel
def _choose_greedily(spins: np.ndarray, linear: np.ndarray, couplings: tuple) -> float:
    """Set each spin against the field of those before it. Returns the energy, without the offset."""
    starts, neighbours, weights = couplings
    energy = 0.0
    for site in range(len(spins)):
        field = linear[site]
        for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            other = np.uint32(neighbours[entry])
            if other > site:
                break
            field += np.float64(weights[entry]) * spins[other]
        spins[site] = -1 if field > 0 else 1
        energy -= abs(field)
    return energy


@lean_kernel
def _grow(couplings: tuple, status: np.ndarray, sites: np.ndarray, cursor: int, entries: int, halo: float) -> tuple:
    """Breadth first over fresh sites, from `cursor` on, up to `entries`; then outwards over covered ones.

    Fills `sites`, and returns their number, the fresh sites' entries, and the next fresh site.
    """
    starts, neighbours, _ = couplings
    found, held, fresh = 0, 0, 0
    for wanted in (_FRESH, _COVERED):
        done, limit = 0, entries if wanted == _FRESH else held + int(halo * entries)
        while held < limit:
            if done == found:
                while cursor < len(status) and status[cursor] != _FRESH:
                    cursor += 1
                if wanted == _COVERED or cursor == len(status):
                    break
                status[cursor], sites[found] = _TAKEN, cursor
                found, held = found + 1, held + 1 + starts[cursor + 1] - starts[cursor]
            site = sites[done]
            done += 1
            for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                other = neighbours[entry]
                if status[np.uint32(other)] == wanted and held < limit:
                    status[other], sites[found] = _TAKEN, other
                    found, held = found + 1, held + 1 + starts[other + 1] - starts[other]
        fresh = held if wanted == _FRESH else fresh
    for index in range(found):
        status[sites[index]] = _COVERED
    while cursor < len(status) and status[cursor] != _FRESH:
        cursor += 1
    return found, fresh, cursor


@lean_kernel
def _cut_out(
    sites: np.ndarray, spins: np.ndarray, couplings: tuple, places: np.ndarray, fields: np.ndarray, inner: tuple
) -> float:
    """Fill `inner` with the couplings among `sites`, and add the others to `fields`. Returns the patch's energy.

    `places` is scratch space, all -1 before and after.
    """
    starts, neighbours, weights = couplings
    inner_starts, inner_neighbours, inner_weights = inner
    for place in range(len(sites)):
        places[sites[place]] = place
    filled, energy = 0, 0.0
    for place in range(len(sites)):
        site, pull = sites[place], 0.0
        inner_starts[place] = filled
        for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            other = np.uint32(neighbours[entry])
            force = np.float64(weights[entry]) * spins[other]
            if places[other] < 0:
                fields[place] += force
            else:
                inner_neighbours[filled], inner_weights[filled] = places[other], weights[entry]
                filled, pull = filled + 1, pull + force
        energy += spins[site] * (fields[place] + pull / 2)
    inner_starts[len(sites)] = filled
    for place in range(len(sites)):
        places[sites[place]] = -1
    return energy

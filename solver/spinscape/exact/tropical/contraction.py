"""Tensor-network contraction in the min-plus algebra: eliminating one site at a time along a plan.

Eliminating site v replaces everything that depends on it by one table over its scope x,
    T(x) = min over v of (v's remaining terms + the earlier tables that hold v),
with bit p of a table's index standing for the p-th site of its scope. Remembering which v won gives the state, and
carrying the number of ways to reach each minimum gives the degeneracy.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import int64

from spinscape.exact.tropical.planning import Plan
from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.kernels.lanes import LANES
from spinscape.kernels.vectors import less, load
from spinscape.model import Model
from spinscape.rounding import EPSILON, Rounding
from spinscape.runtime.run import Run

NO_COUNTS, COUNTS, LOGARITHMS = range(3)
"""What to carry beside the energies: nothing, numbers of states, or their logarithms to base 2."""

_BLOCK_BITS = 9
_BLOCK = 1 << _BLOCK_BITS
_CHUNK = 1 << 20
"""The table entries that one thread works on between two looks at the run."""
_ENTRIES_PER_STEP = 64
_STEP, _SCOPE, _CHOICE, _DEPTH = range(4)


@dataclass(frozen=True, eq=False)
class Contracted:
    energy: float
    spins: np.ndarray | None
    count: float
    """The number of ground states or its logarithm, as asked. The number overflows to infinity."""


def contract(
    model: Model, plan: Plan, run: Run, *, state: bool = True, counting: int = NO_COUNTS, resolution: float = 0.0
) -> Contracted | None:
    """The ground energy, or None if the run stops first. Energies within `resolution` are counted as equal."""
    threads, widths = run.backend.threads, plan.steps[1]
    choices = np.empty(int(plan.work) // 8 + model.size if state else 0, np.uint8)
    # A row for each table on the stack: where it starts, where its scope starts, and its width.
    stack = np.zeros((min(model.size, plan.most_held) + 1, 3), np.int64)
    cursor, totals = np.zeros(4, np.int64), np.array([0.0, 1.0 if counting == COUNTS else 0.0])
    tables = (np.empty(plan.most_held), np.empty(plan.most_held if counting else 0), choices, stack, cursor, totals)
    terms = (model.linear, *model.couplings.arrays, *model.terms.arrays, *plan.incidence)

    def fill(first: int, last: int) -> None:
        scratch = (*np.empty((5, _BLOCK)), *np.empty((2, _BLOCK), np.int64))
        _eliminate(terms, plan.steps, tables, scratch, counting, resolution, first, last)

    done = 0.0
    while (step := cursor[_STEP]) < model.size:
        entries = 1 << int(widths[step])
        if entries >= _CHUNK // 8:
            piece = max(_BLOCK, min(_CHUNK, entries >> (threads.count - 1).bit_length()))
            for first in range(0, entries, piece * threads.count):
                if run.stopped:
                    return None
                starts = range(first, min(entries, first + piece * threads.count), piece)
                threads.map(lambda start, piece=piece: fill(start, start + piece), starts)  # type: ignore[misc]
            fill(entries, -1)
        elif run.stopped:
            return None
        else:
            fill(0, -1)
        if run.top_level:
            done += np.ldexp(1.0, widths[step : cursor[_STEP]]).sum()
            run.monitor.fraction = done / plan.work
    spins = np.empty(model.size, np.int8) if state else None
    if state:
        _trace_back(plan.steps, choices, cursor[_SCOPE], cursor[_CHOICE], spins)
    return Contracted(model.offset + float(totals[0]), spins, float(totals[1]))


def table_scale(model: Model, plan: Plan) -> float:
    """No table entry exceeds this. Each is a difference, to which only the terms that touch its scope contribute."""
    most_terms = int(np.diff(plan.incidence[0]).max()) if len(model.terms) else 0
    return 2 * (plan.width + 1) * (1 + int(model.couplings.degrees.max()) + most_terms) * model.largest_weight


def contraction_tolerance(model: Model, plan: Plan) -> float:
    """How far the traced state can lie above the minimum. On a long chain, far less than any whole sum is good to."""
    rounding = Rounding.of(model)
    additions = model.size * (2 * plan.width + 3) + len(model.terms)
    return min(rounding.tolerance, rounding.least_error + 2 * additions * EPSILON * table_scale(model, plan))


@lean_kernel
def _eliminate(
    terms: tuple, steps: tuple, tables: tuple, scratch: tuple, counting: int, tie: float, first: int, last: int
) -> None:
    """Fill the current step's table from entry `first` to `last`, which threads can do side by side.

    With `last` = -1: fill it to its end, put it on the stack in place of its inputs, and go on through a chunk of
    narrow steps. A table is built in blocks, in which `down` and `up` are the energies for the site's two values.
    """
    linear, starts, neighbours, weights, term_starts, term_sites, term_weights, binary, term_rows, term_ids = terms
    order, widths, scopes = steps
    values, counts, choices, stack, cursor, totals = tables
    down, up, ways_down, ways_up, pulls, indices, strides = scratch
    step, scope, choice, depth = cursor[_STEP], cursor[_SCOPE], cursor[_CHOICE], cursor[_DEPTH]
    one_way = 1.0 if counting == COUNTS else 0.0
    spent = 0
    while True:
        site, width, top = order[step], int64(widths[step]), stack[depth, 0]
        low_bits = min(width, _BLOCK_BITS)
        block = np.uint64(1 << low_bits)
        counted = block if counting else np.uint64(0)
        # A coupling to a site outside the scope went into an earlier table.
        for place in range(width):
            pulls[place] = 0.0
            for entry in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
                if neighbours[entry] == scopes[scope + place]:
                    pulls[place] = weights[entry]
        bottom = depth
        while bottom and _holds(scopes, stack[bottom - 1, 1], stack[bottom - 1, 2], site) >= 0:
            bottom -= 1

        for start in range(first, 1 << width if last < 0 else last, 1 << low_bits):
            up[0] = linear[site]
            for place in range(width):
                up[0] += pulls[place] * (2 * (start >> place & 1) - 1)
            for place in range(low_bits):
                half, rise = np.uint64(1 << place), 2 * pulls[place]
                for x in range(half):
                    up[half + x] = up[x] + rise
            for x in range(block):
                down[x] = -up[x]
            for x in range(counted):
                ways_down[x] = ways_up[x] = one_way

            for row in range(term_rows[site] if len(term_ids) else 0, term_rows[site + 1] if len(term_ids) else 0):
                term, mask, outside = term_ids[row], 0, 0
                for member in range(term_starts[term], term_starts[term + 1]):
                    place = _holds(scopes, scope, width, term_sites[member])
                    mask |= 1 << place if place >= 0 else 0
                    outside += place < 0
                if outside == 1:
                    for x in range(block):
                        lowered = mask & ~(start + int64(x))
                        product = (lowered == 0) * 1.0 if binary else 1.0 - 2.0 * _parity(lowered)
                        up[x] += term_weights[term] * product
                        down[x] -= 0.0 if binary else term_weights[term] * product

            for table in range(bottom, depth):
                place, site_stride = 0, 0
                for wider in range(width):
                    strides[wider] = 0
                for bit in range(stack[table, 2]):
                    if scopes[stack[table, 1] + bit] == site:
                        site_stride = 1 << bit
                        continue
                    while scopes[scope + place] != scopes[stack[table, 1] + bit]:
                        place += 1
                    strides[place] = 1 << bit
                indices[0] = stack[table, 0]
                for place in range(low_bits, width):
                    indices[0] += strides[place] * (start >> place & 1)
                for place in range(low_bits):
                    half, stride = np.uint64(1 << place), strides[place]
                    for x in range(half):
                        indices[half + x] = indices[x] + stride
                for x in range(block):
                    down[x] += values[np.uint64(indices[x])]
                    up[x] += values[np.uint64(indices[x] + site_stride)]
                for x in range(counted):
                    below, above = np.uint64(indices[x]), np.uint64(indices[x] + site_stride)
                    if counting == COUNTS:
                        ways_down[x] *= counts[below]
                        ways_up[x] *= counts[above]
                    else:
                        ways_down[x] += counts[below]
                        ways_up[x] += counts[above]

            out = np.uint64(top + start)
            for x in range(block):
                values[out + x] = min(down[x], up[x])
            for x in range(counted):
                ways = ways_up[x] if up[x] < down[x] else ways_down[x]
                if abs(up[x] - down[x]) <= tie:
                    ways = ways_up[x] + ways_down[x] if counting == COUNTS else _log_sum(ways_up[x], ways_down[x])
                counts[out + x] = ways
            for lane in range(0, int64(block) if len(choices) else 0, LANES):
                won = less(load(up, lane), load(down, lane))
                for octet in range(8 if block >= LANES else (int64(block) + 7) >> 3):
                    choices[np.uint64(choice + (start + lane >> 3) + octet)] = won >> np.uint64(8 * octet)
        if last >= 0:
            return

        # Taking out a constant keeps the entries, and so their rounding, at the scale of the terms nearby.
        shift, source, target = values[top], np.uint64(top), np.uint64(stack[bottom, 0])
        totals[0] += shift
        for x in range(np.uint64(1 << width)):
            values[target + x] = values[source + x] - shift
        for x in range(np.uint64(1 << width if counting else 0)):
            counts[target + x] = counts[source + x]
        depth = bottom
        if width:
            stack[depth, 1], stack[depth, 2], stack[depth + 1, 0] = scope, width, stack[depth, 0] + (1 << width)
            depth += 1
        elif counting:
            totals[1] = totals[1] * counts[target] if counting == COUNTS else totals[1] + counts[target]
        step, scope, choice, first = step + 1, scope + width, choice + ((1 << width) + 7 >> 3), 0
        spent += _ENTRIES_PER_STEP + (1 << width)
        if step == len(order) or spent >= _CHUNK or 1 << int64(widths[step]) >= _CHUNK // 8:
            cursor[_STEP], cursor[_SCOPE], cursor[_CHOICE], cursor[_DEPTH] = step, scope, choice, depth
            return


@subroutine
def _holds(scopes: np.ndarray, scope: int, width: int, site: int) -> int:
    """The site's place in a scope, or -1."""
    for place in range(width):
        if scopes[np.uint64(scope + place)] == site:
            return place
    return -1


@subroutine
def _parity(bits: int) -> int:
    for fold in range(5, -1, -1):
        bits ^= bits >> (1 << fold)
    return bits & 1


@subroutine
def _log_sum(one: float, other: float) -> float:
    return max(one, other) + math.log1p(2.0 ** -abs(one - other)) / math.log(2.0)


@lean_kernel
def _trace_back(steps: tuple, choices: np.ndarray, scope: int, choice: int, spins: np.ndarray) -> None:
    """Fill in the ground state, last step first. `scope` and `choice` are where their arrays end."""
    order, widths, scopes = steps
    for step in range(len(order) - 1, -1, -1):
        width, index = int64(widths[step]), 0
        scope, choice = scope - width, choice - ((1 << width) + 7 >> 3)
        for place in range(width):
            index |= (spins[scopes[scope + place]] > 0) << place
        spins[order[step]] = 2 * (choices[choice + (index >> 3)] >> (index & 7) & 1) - 1

"""Annealing by repair chains, under row weights that adapt.

A move changes one variable. While the move costs more than the temperature allows, it goes on: to the row that it has
hurt most, where the cheapest of a few variables makes up for it, or else to a row in which it has made room. Moves
within a one-hot group, swaps under a cardinality or a capacity, and ejections of conflicting choices (Glover, 1996) are
all such chains, so none needs declaring. A row's weight rises while it resists repair, and all weights fall while the
state is feasible, so the walk keeps to the boundary (Morris, 1993; Glover and Kochenberger, 1996).
"""

from typing import Any

import numpy as np

from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.kernels.macro import macro
from spinscape.methods.constrained.layout import BIT, PLAIN, TABLED, Shared
from spinscape.methods.constrained.moves import (
    Walk,
    at,
    begin,
    below,
    dequeue,
    energy_change,
    enqueue,
    keep,
    objective_change,
    room,
    rows_change,
    try_step,
    undo,
    uniform,
    violation,
)

STEP_WORK = 2000
"""The numbers that are read at each temperature."""
# A dependent variable that moves more often than this in one trial is on a cycle, which never settles.
_MOST_UPDATES = 4
_FOCUS = 0.4
_CHANGES_NOTED = 20_000
_HEAVIEST = 1e6


@lean_kernel
def anneal(
    shared: Shared,
    walk: Walk,
    temperatures: np.ndarray,
    depth: int,
    breadth: int,
    rate: float,
    swing: float,
    pressing: bool,
) -> None:
    """Chains have up to `depth` steps after the first, each the best of `breadth`. Weights change at `rate`."""
    tally = walk.tally[0]
    easing = 1 + min(0.02, swing / len(walk.variables))
    for temperature in temperatures:
        tally.work, tally.steps = tally.work - STEP_WORK, tally.steps + 1
        tally.scale = min(max(tally.scale, _HEAVIEST**-3), _HEAVIEST**2)
        while tally.work < 0:
            begin(tally)
            tally.work += 12
            focus, index, step = -1, -1, 0.0
            if tally.violated and uniform(tally) < _FOCUS:
                focus = walk.violated[at(below(tally, tally.violated))]
            pointless = pressing and not tally.best_violation and tally.energy >= tally.best_energy
            tally.scale *= 1 / easing if pointless or not tally.violated else easing
            source = focus
            if len(shared.dependents):
                source = _critical_row(shared, walk, focus)
            if source < 0 and len(shared.movable):
                index = shared.movable[at(below(tally, len(shared.movable)))]
                step = _first_step(walk, index)
            allowed = -temperature * np.log(uniform(tally))
            kept = _chain(shared, walk, source, index, step, allowed, below(tally, depth + 1), breadth)
            if focus >= 0 and not kept:
                row = walk.rows[at(focus)]
                row.weight = row.weight * (1 + min(0.5, rate / (row.end - row.first + 1)))
                if row.weight > _HEAVIEST:
                    _rebalance(walk)


@macro
def _chain(
    shared: Shared, walk: Walk, source: int, index: int, step: float, allowed: float, depth: int, breadth: int
) -> bool:
    """From a step of a variable, or else from a `source` row that wants room. Says whether the move was kept."""
    tally, cost, raising = walk.tally[0], 0.0, False
    if source >= 0:
        row = walk.rows[at(source)]
        raising = row.activity - row.lower < row.upper - row.activity
    while True:
        if source >= 0:
            index, step, estimate = _cheapest_step(shared, walk, source, raising, breadth)
        elif not depth and step:
            estimate = objective_change(shared, walk, index, step) + rows_change(shared, walk, index, step)
        else:
            estimate = -np.inf
        if not step or (not depth and cost + estimate > allowed and not len(shared.dependents)):
            break
        cost += try_step(shared, walk, index, step)
        if cost <= allowed and not tally.queued:
            keep(shared, walk)
            return True
        source = _row_to_see_to(walk) if depth else -1
        if tally.queued and (source < 0 or walk.rows[at(source)].cost <= 0):
            cost += _settle(shared, walk, _MOST_UPDATES)
            if cost <= allowed:
                keep(shared, walk)
                return True
            source = _row_to_see_to(walk) if depth else -1
        if source < 0:
            break
        row = walk.rows[at(source)]
        raising, depth = row.activity < row.activity_before, depth - 1
    for _ in range(tally.queued):
        dequeue(walk)
    if tally.changed and tally.changes_seen < _CHANGES_NOTED:
        _note_change(tally, abs(energy_change(shared, walk)))
    undo(shared, walk)
    return False


@subroutine
def _rebalance(walk: Walk) -> None:
    """Keep the weights within a range, so that a row which has long held still counts."""
    walk.tally[0].scale *= 100
    for row in walk.rows:
        row.weight = max(row.weight / 100, 1.0)
    walk.tally[0].work += len(walk.rows)


@subroutine
def _note_change(tally: Any, size: float) -> None:
    if size > 1e-12 * abs(tally.energy):
        tally.log_changes += np.log(size)
        tally.changes_seen += 1


@macro
def _first_step(walk: Walk, index: int) -> float:
    """A flip; or for an integer a step of one, a jump of any size, or the jump to the objective's own minimum."""
    tally, variable = walk.tally[0], walk.variables[at(index)]
    if variable.role == BIT:
        return 1 - 2 * variable.value
    kind, step = below(tally, 8), 1.0
    if kind >= 4:
        step = np.floor((2 * (variable.upper - variable.lower)) ** uniform(tally))
    if variable.value == variable.upper or (variable.value > variable.lower and kind & 1):
        step = -step
    if kind == 7 and variable.square > 0:
        step = np.rint(-walk.fields[at(index)] / (2 * variable.square)) - variable.value
    return min(max(step, variable.lower - variable.value), variable.upper - variable.value)


@macro
def _row_to_see_to(walk: Walk) -> int:
    """The row that the trial has hurt most; or else a random one that it has moved; or -1."""
    tally, worst, moved, chosen = walk.tally[0], 0.0, -1, -1
    start = below(tally, tally.touched) if tally.touched > 1 else 0
    for place in range(tally.touched):
        index = walk.touched[at(place)]
        row = walk.rows[at(index)]
        if row.head < 0 and row.activity != row.activity_before:
            # Ties go now to the earlier row and now to the later.
            if row.cost > worst or (row.cost == worst and chosen >= 0 and place <= start):
                worst, chosen = row.cost, index
            if moved < 0 or place <= start:
                moved = index
    tally.work += tally.touched // 2
    return chosen if chosen >= 0 else moved


@macro
def _cheapest_step(shared: Shared, walk: Walk, source: int, raising: bool, breadth: int) -> tuple[int, float, float]:
    """The variable, step and cost of the best of `breadth` ways to raise or lower a row. With none, the step is 0."""
    tally, row = walk.tally[0], walk.rows[at(source)]
    start = row.first if raising else row.lowering
    sided = (row.lowering if raising else row.either) - start
    count = sided + row.last - row.either
    best_index, best_step, least = -1, 0.0, np.inf
    offset = below(tally, count) if count > 1 else 0
    for attempt in range(min(count, breadth)):
        place = offset + attempt if count <= breadth or not attempt else below(tally, count)
        place -= count if place >= count else 0
        entry = walk.entries[at(walk.slots[at(start + place if place < sided else row.either + place - sided)])]
        variable = walk.variables[at(entry.variable)]
        step = 1 - 2 * variable.value if entry.sided else _step_to_mend(tally, row, entry, variable, raising)
        if not step or (variable.mark == tally.move and step * variable.moved <= 0):
            tally.work += 2
            continue
        cost = objective_change(shared, walk, entry.variable, step) + rows_change(shared, walk, entry.variable, step)
        if cost < least:
            best_index, best_step, least = entry.variable, step, cost
    return best_index, best_step, least


@subroutine
def _step_to_mend(tally: Any, row: Any, entry: Any, variable: Any, raising: bool) -> float:
    """The step that brings a violated row back, or that uses up the room in one that holds."""
    if not entry.coefficient:
        return 0.0
    hard = row.kind == PLAIN or row.kind == TABLED
    lower, upper = (row.lower, row.upper) if hard else (row.soft_lower, row.soft_upper)
    missed = lower - row.activity if raising else row.activity - upper
    if missed > 0:
        size = np.ceil(missed / abs(entry.coefficient))
    else:
        moved = abs(row.activity - row.activity_before) if row.mark == tally.move else 0.0
        size = np.floor(moved / abs(entry.coefficient))
    if size > 1 and not below(tally, 4):
        size = np.ceil(size * uniform(tally))
    step = max(size, 1.0) if raising == (entry.coefficient > 0) else -max(size, 1.0)
    return min(max(step, variable.lower - variable.value), variable.upper - variable.value)


@subroutine
def _settle(shared: Shared, walk: Walk, most_updates: int) -> float:
    """Bring the queued dependent variables as near their rest as their rows allow. Returns what that costs."""
    tally, cost, cycling = walk.tally[0], 0.0, False
    while tally.queued:
        index = dequeue(walk)
        variable = walk.variables[at(index)]
        cycling |= variable.mark == tally.move and variable.updates >= most_updates
        if cycling:
            continue
        back = variable.value - variable.lower if variable.rest < 0 else variable.upper - variable.value
        for place in range(variable.first, variable.last):
            row = walk.rows[at(walk.entries[at(place)].row)]
            if row.head == index:
                back = min(back, room(row, row.activity) / row.give)
        tally.work += variable.last - variable.first
        step = min(
            max(variable.rest * np.floor(back), variable.lower - variable.value), variable.upper - variable.value
        )
        if step:
            cost += try_step(shared, walk, index, step)
    # An unsettled state could look better than it is.
    return np.inf if cycling and not tally.violated else cost


@lean_kernel
def settle_all(shared: Shared, walk: Walk, most_updates: int) -> None:
    """Put every dependent variable in its place, and take the outcome as the best state."""
    begin(walk.tally[0])
    for index in shared.dependents:
        enqueue(walk, index, False)
    _settle(shared, walk, most_updates)
    keep(shared, walk)


@subroutine
def _critical_row(shared: Shared, walk: Walk, focus: int) -> int:
    """A random row on the path of tight rows that holds up a violated row or a costly variable, as in a schedule's
    critical path (van Laarhoven, Aarts and Lenstra, 1992). Only there can a change help. Now and then, none.
    """
    tally, chosen, seen, source, index = walk.tally[0], -1, 0, focus, -1
    if focus < 0 and len(shared.priced) and below(tally, 32):
        index = shared.priced[at(below(tally, len(shared.priced)))]
    for _ in range(len(shared.dependents) + 1):
        if index >= 0:
            variable, source, ties = walk.variables[at(index)], -1, 0
            for place in range(variable.first, variable.last):
                row = walk.rows[at(walk.entries[at(place)].row)]
                if row.head == index and room(row, row.activity) < row.give:
                    ties += 1
                    source = walk.entries[at(place)].row if not below(tally, ties) else source
            tally.work += variable.last - variable.first
        if source < 0:
            break
        row = walk.rows[at(source)]
        raising = row.activity - row.lower < row.upper - row.activity
        if row.last > row.either or (row.lowering > row.first if raising else row.either > row.lowering):
            seen += 1
            chosen = source if not below(tally, seen) else chosen
        index, source, ties = -1, -1, 0
        for slot in range(row.last, row.end):
            other = walk.entries[at(walk.slots[at(slot)])].variable
            if other != row.head:
                ties += 1
                index = other if not below(tally, ties) else index
        if index < 0 and violation(row, row.activity):
            break
    return chosen

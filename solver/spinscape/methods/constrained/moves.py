"""The bookkeeping of a repair chain: trying changes, and then keeping or undoing them.

A trial touches only values and activities, and notes what they were. Whatever is dearer, such as the objective's local
fields, waits until the move is kept, which at a low temperature it seldom is.
"""

from typing import Any, NamedTuple

import numpy as np

from spinscape.kernels.bits import GOLDEN, ONE, mix
from spinscape.kernels.intrinsics import count_bits
from spinscape.kernels.jit import lean_kernel, subroutine
from spinscape.kernels.macro import macro
from spinscape.methods.constrained.layout import DEPENDENT, PLAIN, SQUARED, TABLED, Shared

TALLY = np.dtype(
    [
        (name, "f8")
        for name in ("energy", "violation", "best_energy", "best_violation", "scale", "leak", "change", "log_changes")
    ]
    + [(name, "i8") for name in ("move", "work", "changed", "touched", "coupled", "violated", "unsaved")]
    + [(name, "i8") for name in ("queued", "steps", "last_gain", "changes_seen")]
    + [("random", "u8")]
)
"""`scale` multiplies every row's weight. `change` is what the trial adds to the objective, and `work` counts the
numbers read. The other integers are the lengths of the walk's lists."""


class Walk(NamedTuple):
    """One walker's state."""

    tally: np.ndarray
    variables: np.ndarray
    rows: np.ndarray
    entries: np.ndarray
    slots: np.ndarray
    fields: np.ndarray
    """The objective's slope along each variable, but for its square and higher terms, before the trial."""
    changed: np.ndarray
    coupled: np.ndarray
    """The changed variables that the objective couples to others."""
    touched: np.ndarray
    violated: np.ndarray
    unsaved: np.ndarray
    """The variables that have changed since the best state."""
    queue: np.ndarray
    """The dependent variables that may be out of place."""


@macro
def draw(tally: Any) -> np.uint64:
    tally.random += GOLDEN
    return mix(tally.random)


@macro
def below(tally: Any, count: int) -> Any:
    return np.int64((draw(tally) >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))


@macro
def uniform(tally: Any) -> float:
    return (np.int64(draw(tally) >> np.uint64(11)) + 1) * 2.0**-53


@macro
def at(index: int) -> np.uint64:
    """Unsigned, which spares the check for a negative index."""
    return np.uint64(index)


@macro
def violation(row: Any, activity: float) -> float:
    return _greater(_greater(row.lower - activity, activity - row.upper), 0.0)


@macro
def _penalty(row: Any, activity: float, leak: float) -> float:
    """The violation; and just inside the row, less a share of the room, which is then worth something."""
    outside = _greater(row.lower - activity, activity - row.upper)
    return _greater(outside, leak * _greater(outside, -row.reach))


@macro
def _greater(one: float, other: float) -> float:
    """One instruction, where `max` would look out for NaN."""
    return one if one > other else other


@macro
def soft_cost(row: Any, activity: float, tables: np.ndarray) -> float:
    if row.kind == TABLED:
        return tables[at(row.table + np.int64(min(max(activity, row.lower), row.upper) - row.lower))]
    missed = max(max(row.soft_lower - activity, activity - row.soft_upper), 0.0)
    return row.price * missed * (missed if row.kind == SQUARED else 1.0)


@macro
def worsening(row: Any, old: float, new: float, tally: Any, tables: np.ndarray) -> float:
    """What a change of the row's activity costs: its weighted violation, and its part of the energy."""
    cost = tally.scale * row.weight * row.unit * (_penalty(row, new, tally.leak) - _penalty(row, old, tally.leak))
    return cost if row.kind == PLAIN else cost + soft_cost(row, new, tables) - soft_cost(row, old, tables)


@macro
def _coupling(shared: Shared, one: int, other: int) -> float:
    if len(shared.pair_bitmap):
        word, bit = shared.pair_bitmap[at(one), at(other >> 6), 0], ONE << np.uint64(other & 63)
        if not word & bit:
            return 0.0
        start = shared.pair_bitmap[at(one), at(other >> 6), 1]
        return shared.pair_weights[start + np.uint64(count_bits(word & (bit - ONE)))]
    low, high = shared.pair_starts[one], shared.pair_starts[one + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if shared.neighbours[middle] <= other else (low, middle)
    return shared.pair_weights[low] if shared.neighbours[low] == other else 0.0


@macro
def objective_change(shared: Shared, walk: Walk, index: int, step: float) -> float:
    """What a step would add to the objective, on top of the trial so far."""
    tally, variable = walk.tally[0], walk.variables[at(index)]
    slope = walk.fields[at(index)] + variable.square * (2 * variable.value + step)
    if variable.coupled:
        for place in range(tally.coupled):
            other = walk.coupled[at(place)]
            slope += walk.variables[at(other)].moved * _coupling(shared, other, index)
        tally.work += 2 * tally.coupled
    for place in range(variable.first_term, variable.last_term):
        term = shared.terms_of[place]
        product = shared.term_weights[term]
        for site in shared.term_sites[shared.term_starts[term] : shared.term_starts[term + 1]]:
            product *= walk.variables[site].value if site != index else 1.0
        slope += product
        tally.work += 4
    return slope * step


@macro
def rows_change(shared: Shared, walk: Walk, index: int, step: float) -> float:
    """What a step would cost in the rows, leaving out those that a dependent variable would see to."""
    tally, variable, total = walk.tally[0], walk.variables[at(index)], 0.0
    for place in range(variable.first, variable.last):
        entry = walk.entries[at(place)]
        row = walk.rows[at(entry.row)]
        if row.head < 0:
            new = row.activity + (entry.coefficient + entry.square * step) * step
            total += worsening(row, row.activity, new, tally, shared.tables)
    tally.work += 4 + variable.last - variable.first
    return total


@macro
def begin(tally: Any) -> None:
    tally.move += 1
    tally.changed = tally.touched = tally.coupled = 0
    tally.change = 0.0


@macro
def enqueue(walk: Walk, index: int, released: bool) -> None:
    tally, variable = walk.tally[0], walk.variables[at(index)]
    if not variable.queued:
        variable.queued, walk.queue[at(tally.queued)] = 1 + released, index
        tally.queued += 1


@macro
def dequeue(walk: Walk) -> int:
    """One that the move itself has released, or else the one nearest its rest, which the others tend to depend on.

    In that order, few of them overshoot. Of a long queue, only the first part is looked at.
    """
    tally, first, least = walk.tally[0], 0, np.inf
    for place in range(min(tally.queued, 64)):
        variable = walk.variables[at(walk.queue[at(place)])]
        turn = -np.inf if variable.queued > 1 else -variable.rest * variable.value
        if turn < least:
            first, least = place, turn
    index = walk.queue[at(first)]
    tally.queued -= 1
    tally.work += min(tally.queued, 64) // 2
    walk.queue[at(first)], walk.variables[at(index)].queued = walk.queue[at(tally.queued)], 0
    return index


@macro
def try_step(shared: Shared, walk: Walk, index: int, step: float) -> float:
    """Add a step to the trial. Returns what it costs in all."""
    tally, variable = walk.tally[0], walk.variables[at(index)]
    total = objective_change(shared, walk, index, step)
    tally.change += total
    if variable.mark != tally.move:
        variable.mark, variable.moved, variable.updates = tally.move, 0.0, 0
        walk.changed[at(tally.changed)] = index
        tally.changed += 1
        if variable.coupled:
            walk.coupled[at(tally.coupled)] = index
            tally.coupled += 1
    variable.value += step
    variable.moved += step
    variable.updates += 1
    for place in range(variable.first, variable.last):
        entry = walk.entries[at(place)]
        row = walk.rows[at(entry.row)]
        old = row.activity
        if row.mark != tally.move:
            row.mark, row.activity_before, row.cost = tally.move, old, 0.0
            walk.touched[at(tally.touched)] = entry.row
            tally.touched += 1
        row.activity = new = old + (entry.coefficient + entry.square * step) * step
        cost = worsening(row, old, new, tally, shared.tables)
        row.cost += cost
        total += cost
        # The head has to give way, or was held by this row and may now go back.
        if row.head >= 0 and row.head != index and (violation(row, new) or room(row, old) < row.give):
            enqueue(walk, row.head, variable.role != DEPENDENT and not violation(row, new))
    _follow_links(shared, walk, variable, step)
    tally.work += 6 + 2 * (variable.last - variable.first) + variable.last_link - variable.first_link
    return total


@macro
def room(row: Any, activity: float) -> float:
    """How far inside its nearer side a row is."""
    return min(activity - row.lower, row.upper - activity)


@macro
def _follow_links(shared: Shared, walk: Walk, variable: Any, step: float) -> None:
    for place in range(variable.first_link, variable.last_link):
        link = shared.links[at(place)]
        walk.entries[at(link.entry)].coefficient += link.weight * step


@macro
def undo(shared: Shared, walk: Walk) -> None:
    tally = walk.tally[0]
    for place in range(tally.changed):
        variable = walk.variables[at(walk.changed[at(place)])]
        variable.value -= variable.moved
        _follow_links(shared, walk, variable, -variable.moved)
    for place in range(tally.touched):
        row = walk.rows[at(walk.touched[at(place)])]
        row.activity = row.activity_before


@macro
def energy_change(shared: Shared, walk: Walk) -> float:
    """What the trial adds to the energy, with no weight on violations."""
    change = walk.tally[0].change
    for index in walk.touched[: walk.tally[0].touched]:
        row = walk.rows[at(index)]
        if row.kind != PLAIN:
            change += soft_cost(row, row.activity, shared.tables) - soft_cost(row, row.activity_before, shared.tables)
    return change


@subroutine
def keep(shared: Shared, walk: Walk) -> None:
    """Make the trial the state, and the best state if it is that."""
    tally = walk.tally[0]
    for index in walk.changed[: tally.changed]:
        variable = walk.variables[at(index)]
        if not variable.moved:
            continue
        for pair in range(at(shared.pair_starts[index]), at(shared.pair_starts[index + 1])):
            walk.fields[at(shared.neighbours[pair])] += shared.pair_weights[pair] * variable.moved
        if variable.role != DEPENDENT:
            for place in range(variable.first, variable.last):
                _change_sides(walk, place)
        if not variable.unsaved:
            variable.unsaved, walk.unsaved[tally.unsaved] = 1, index
            tally.unsaved += 1
        tally.work += variable.coupled // 2 + 2 * (variable.last - variable.first)
    tally.energy += energy_change(shared, walk)
    for index in walk.touched[: tally.touched]:
        row = walk.rows[at(index)]
        tally.violation += violation(row, row.activity) - violation(row, row.activity_before)
        _list_if_violated(walk, index)
    if not tally.violated:
        tally.violation = 0.0
    if (tally.violation, tally.energy + 1e-13 * abs(tally.energy)) < (tally.best_violation, tally.best_energy):
        tally.best_violation, tally.best_energy, tally.last_gain = tally.violation, tally.energy, tally.steps
        for index in walk.unsaved[: tally.unsaved]:
            variable = walk.variables[at(index)]
            variable.best, variable.unsaved = variable.value, 0
        tally.unsaved = 0


@macro
def _change_sides(walk: Walk, place: int) -> None:
    """A bit that has flipped now moves its row the other way."""
    entry = walk.entries[at(place)]
    if entry.sided:
        row = walk.rows[at(entry.row)]
        slot = row.lowering - (entry.slot < row.lowering)
        row.lowering += 1 - 2 * (entry.slot < row.lowering)
        other = walk.slots[at(slot)]
        walk.slots[at(entry.slot)], walk.entries[at(other)].slot = other, entry.slot
        walk.slots[at(slot)], entry.slot = place, slot


@macro
def _list_if_violated(walk: Walk, index: int) -> None:
    tally, row = walk.tally[0], walk.rows[at(index)]
    if violation(row, row.activity):
        if row.place < 0:
            row.place, walk.violated[tally.violated] = tally.violated, index
            tally.violated += 1
    elif row.place >= 0:
        tally.violated -= 1
        last = walk.violated[tally.violated]
        walk.violated[row.place], walk.rows[last].place = last, row.place
        row.place = -1


@lean_kernel
def take_stock(shared: Shared, walk: Walk, cursors: np.ndarray) -> None:
    """Fill in all that follows from the values and activities, and forget the best state."""
    tally = walk.tally[0]
    tally.violated, tally.violation, tally.best_violation, tally.unsaved = 0, 0.0, np.inf, 0
    for index in range(len(walk.variables)):
        variable = walk.variables[index]
        variable.best, variable.unsaved = variable.value, 0
        _follow_links(shared, walk, variable, variable.value)
    for index in range(len(walk.rows)):
        row = walk.rows[index]
        row.place, row.lowering = -1, row.first
        cursors[index, 0], cursors[index, 1], cursors[index, 2] = row.either, row.either, row.last
        tally.violation += violation(row, row.activity)
        _list_if_violated(walk, index)
    for place in range(len(walk.entries)):
        entry = walk.entries[place]
        row, variable = walk.rows[entry.row], walk.variables[entry.variable]
        if entry.sided and (entry.coefficient > 0) == (variable.value == 0):
            entry.slot = row.lowering
            row.lowering += 1
        elif entry.sided:
            cursors[entry.row, 0] -= 1
            entry.slot = cursors[entry.row, 0]
        else:
            part = 1 + (variable.role == DEPENDENT)
            entry.slot = cursors[entry.row, part]
            cursors[entry.row, part] += 1
        walk.slots[entry.slot] = place

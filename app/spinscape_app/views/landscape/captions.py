"""What the Landscape view says of the states on show. Degenerate ground states look like rival valleys, and are not."""

import numpy as np

from spinscape.analysis import BarrierTree, Overlaps, StateTable
from spinscape.rounding import level_numbers, level_tolerance
from spinscape_app.ui.components import number
from spinscape_app.views.figures import counted


def on_lowest_level(states: StateTable) -> int:
    """How many rows are."""
    return int(
        np.count_nonzero(level_numbers(states.table["energy"].to_numpy(), states.problem.unconstrained_model()) == 0)
    )


def of_distances(states: StateTable, optimum: float | None, archive: bool) -> str:
    lowest, excess = on_lowest_level(states), _excess(states, optimum)
    reach = int(states.distances()[:lowest].max())
    if excess == 0:
        said = f"{_some(lowest, len(states))} {'is a ground state' if lowest == 1 else 'are ground states'}"
    else:
        said = f"{_some(lowest, len(states))} {'has' if lowest == 1 else 'have'} the run's lowest energy"
    said += f", up to {counted(reach, 'flip')} from the first." if reach else "."
    if excess:
        said += f" The optimum is {number(excess)} lower, and is not among them."
    if archive and lowest < len(states):
        said += " An archive favours relatives of its best state, so a slope here is no sign of an easy problem."
    return said


def of_overlaps(found: Overlaps, mirrored: bool) -> str:
    table = found.table.sort_values("overlap")
    median = table["overlap"][table["probability"].cumsum() >= 0.5 - 1e-12].iloc[0]
    name = "|q|" if mirrored else "q"
    return f"How alike two states are: {name} is 1 if they are the same, 0 if unrelated. The median is {median:.2f}."


def of_tips(tree: BarrierTree, optimum: float | None) -> str:
    lowest, excess = on_lowest_level(tree), _excess(tree, optimum)
    if excess:
        return f"No tip is a ground state: the deepest lies {number(excess)} above the optimum."
    if excess is None:
        said = f"{_some(lowest, len(tree))} {'has' if lowest == 1 else 'have'} the run's lowest energy"
    else:
        said = f"{_some(lowest, len(tree))} {'is a ground state' if lowest == 1 else 'are ground states'}"
    if lowest == len(tree):
        return f"{said}, so no trap is on show." if excess == 0 else f"{said}."
    # The climb to the lowest level, which may be more than the one to the next deeper valley.
    climb = (tree.saddles()[lowest:, :lowest].min(axis=1) - tree.table["energy"][lowest:]).max()
    traps = "The other is a trap" if len(tree) == lowest + 1 else f"The other {len(tree) - lowest} are traps"
    return f"{said}. {traps}, with a climb of at most {number(climb)} to the lowest level."


def _excess(states: StateTable, optimum: float | None) -> float | None:
    """How far the lowest row lies above the optimum, if that is known."""
    if states.exact:
        return 0.0
    if optimum is None:
        return None
    excess = float(states.table["energy"][0] - optimum)
    return excess if excess > level_tolerance(states.problem.unconstrained_model()) else 0.0


def _some(part: int, whole: int) -> str:
    if part < whole:
        return f"{part:,} of the {whole:,}"
    return {1: "The only one", 2: "Both"}.get(whole, f"All {whole:,}")

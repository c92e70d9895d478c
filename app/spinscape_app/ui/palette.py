"""Colours that keep their meaning in every view.

The hues follow Okabe and Ito's palette for colour-blind readers. Each reads on a light and on a dark page, and the
page recolours axes, legends and backgrounds by itself, so no plot is redrawn when the theme changes.
"""

import zlib
from collections.abc import Iterable
from itertools import cycle

UP = "#e69f00"
"""Spin +1, or bit 1."""
DOWN = "#2b83c6"
"""Spin -1, or bit 0."""
FRUSTRATED = "#d8432e"
"""A frustrated bond, a broken chain or constraint, a barrier."""
CHANGED = "#c957a0"
"""Sites that differ from another state; the user's selection."""
BEST = "#2b83c6"
"""The best energy found, and the main series of any plot."""
REFERENCE = "#009e73"
"""What is proven or planted: the optimum, a bound, an exact curve."""
NEUTRAL = "#8a93a0"
"""Context: satisfied bonds, idle qubits, annotations."""
ENERGY_SCALE = "viridis"
"""The colour map for energies, lowest darkest."""

_SOLVER_COLOURS = {
    "auto": "#2b83c6",
    "sa": "#e69f00",
    "pt": "#e0607e",
    "sb": "#c957a0",
    "pa": "#8a7fd6",
    "tabu": "#d55e00",
    "relax": "#56b4e9",
    "sqa": "#00887a",
    "dcqo": "#c2185b",
    "exact": "#b5a800",
    "brute": "#6f8f3a",
    "tropical": "#17a5b0",
    "bnb": "#a65fd0",
    "milp": "#6b7f9e",
    "dwave-sa": "#9c6b43",
    "dwave-tabu": "#ef8fa0",
    "openjij-sa": "#7fb83d",
    "openjij-sqa": "#4f62e0",
    "kerberos": "#b8455e",
    "dwave-qpu": "#8a93a0",
}
# Those of the solvers least often compared come first, so that a borrowed colour is seldom taken for its owner's.
_SPARE_COLOURS = ("#6f8f3a", "#b8455e", "#17a5b0", "#6b7f9e", "#a65fd0", "#7fb83d", "#ef8fa0", "#9c6b43", "#4f62e0")


def solver_colour(solver: str) -> str:
    """The same in every plot and process, for a method's name or a label that begins with one, as "sa num_sweeps=9"."""
    method = solver.partition(" ")[0]
    checksum = zlib.crc32(solver.encode(errors="replace"))
    return _SOLVER_COLOURS.get(method, _SPARE_COLOURS[checksum % len(_SPARE_COLOURS)])


def solver_colours(solvers: Iterable[str]) -> list[str]:
    """For the curves of one plot: each solver's own colour, and a spare one for a second curve of the same solver."""
    wanted = [solver_colour(solver) for solver in solvers]
    every = dict.fromkeys([*_SPARE_COLOURS, *_SOLVER_COLOURS.values()])
    spare = cycle([colour for colour in every if colour not in wanted] or every)
    return [next(spare) if colour in wanted[:place] else colour for place, colour in enumerate(wanted)]

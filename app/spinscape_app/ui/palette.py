"""Colours that keep their meaning in every view.

The hues follow Okabe and Ito's palette for colour-blind readers. Each reads on a light and on a dark page, and the
page recolours axes, legends and backgrounds by itself, so no plot is redrawn when the theme changes.
"""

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
CATEGORIES = ("#2b83c6", "#e69f00", "#c957a0", "#56b4e9", "#d55e00", "#8a7fd6", "#b5a800", "#8a93a0")
"""Runs, and other things that only need telling apart."""
ENERGY_SCALE = "viridis"
"""The colour map for energies, lowest darkest."""


def run_colour(index: int) -> str:
    return CATEGORIES[index % len(CATEGORIES)]

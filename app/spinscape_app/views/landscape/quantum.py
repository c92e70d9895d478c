"""The Landscape view's last page: the barrier tree beside a simulated quantum anneal of the same problem."""

import math
from functools import lru_cache, partial
from typing import Any, NamedTuple

from spinscape import Problem
from spinscape.analysis import (
    AnnealingSpectrum,
    AnnealingSuccess,
    BarrierTree,
    annealing_spectrum,
    annealing_success,
    barrier_tree,
)
from spinscape.analysis.annealing import MOST_SPINS
from spinscape.errors import InputError
from spinscape_app.plots.barriers import tree_plot
from spinscape_app.plots.description import Key, description_of
from spinscape_app.plots.quantum import SUCCESS_KEYS, annealing_spectrum_plot, annealing_success_plot
from spinscape_app.session.recipes import typed_problem
from spinscape_app.ui import components, palette
from spinscape_app.views.figures import Figure, button, counted, share
from spinscape_app.views.landscape import captions

# A few seconds of work, which nobody can stop.
_MOST_SPINS = 16
_MOST_MINIMA, _LEVELS = 20, 5
EXAMPLES = {
    # A tightly bound pair, pulled one way by its own fields and the other way by a third spin.
    "Tall thin barrier": {"ab": -8, "ac": -1, "bc": -1, "a": 0.5, "b": 0.5, "c": -3},
    # A ring with a spin hanging from each of its own, which is free only in the wrong valley.
    "Small gap": dict.fromkeys(["ab", "bc", "cd", "da", "aw", "bx", "cy", "dz"], -1)
    | dict.fromkeys("abcd", -0.8)
    | dict.fromkeys("wxyz", 1),
}


class _Found(NamedTuple):
    tree: BarrierTree
    spectrum: AnnealingSpectrum
    success: AnnealingSuccess | str
    """Or why there is none."""


class QuantumPage:
    def __init__(self, view: Any) -> None:
        self._view = view
        self.controls = [button(title, partial(self._open, title)) for title in EXAMPLES]
        self._tree, self._levels, self._success = Figure(view), Figure(view, **share(1.15)), Figure(view)
        self._figures = components.row(
            self._tree.panel, components.column(self._levels.panel, self._success.panel, **share(1.25))
        )
        self._refusal = components.html(sizing_mode="stretch_both")
        self.panel = components.column(self._figures)
        self.compute = lru_cache(maxsize=1)(_simulated)

    def draw(self, found: _Found | str) -> None:
        """A refusal is drawn here, so that the examples stay within reach."""
        if isinstance(found, str):
            self._refusal.object = components.notice(found)
        else:
            self._draw_tree(found.tree)
            self._draw_anneal(found.spectrum, found.success)
        if self.panel.objects != [shown := self._refusal if isinstance(found, str) else self._figures]:
            self.panel[:] = [shown]

    def _draw_tree(self, tree: BarrierTree) -> None:
        trap, ends, text = captions.on_lowest_level(tree), [], "No minimum lies above the ground energy."
        if trap < len(tree):
            path = tree.path(*(ends := [trap, tree.escape(trap)]))
            text = (
                f"The way out of the deepest trap climbs {components.number(path.barrier)}, and takes "
                f"{counted(len(path) - 1, 'flip')}."
            )
        self._tree.label(tree, "Disconnectivity tree")
        self._tree.draw(tree_plot(tree, sorted(ends)))
        keys = [Key(palette.CHANGED, "way out", None, "solid")] * bool(ends)
        self._tree.explain(f"What heat has to climb. {text}", keys)

    def _draw_anneal(self, spectrum: AnnealingSpectrum, success: AnnealingSuccess | str) -> None:
        self._levels.label(spectrum, "Levels of a simulated quantum anneal")
        self._levels.draw(plot := annealing_spectrum_plot(spectrum))
        least = f"The minimum gap is {spectrum.minimum_gap:.3g}, at s = {spectrum.minimum_at:.2f}. "
        text = f"H = −(1 − s) ΣX + s E. {least * (not math.isnan(spectrum.minimum_gap))}{spectrum.note}"
        self._levels.explain(text, description_of(plot).keys or ())
        self._success.pane.visible = not isinstance(success, str)
        self._success.label(None if isinstance(success, str) else success, "Success of the simulated anneal")
        if isinstance(success, str):
            self._success.explain(success)
            return
        time, probability = success.table.iloc[-1]
        self._success.draw(annealing_success_plot(success))
        self._success.explain(
            f"With no noise or heat, an anneal of time {time:,.4g} succeeds {probability:.1%} of the time.",
            SUCCESS_KEYS,
        )

    def _open(self, title: str) -> None:
        terms = [(tuple(names), float(weight)) for names, weight in EXAMPLES[title].items()]
        self._view.store.load(f"Opening {title}…", lambda: typed_problem(terms, binary=False).renamed(title))


def _simulated(problem: Problem) -> _Found | str:
    if (size := problem.num_variables) > _MOST_SPINS:
        return (
            f"Simulating a quantum anneal of {size:,} variables exactly takes 2^{size} amplitudes, and this page stops "
            f"at 2^{_MOST_SPINS}. Open one of the two examples above, or choose the method Quantum annealing "
            f"(simulated), which takes any size. In Python, annealing_spectrum goes to {MOST_SPINS} variables."
        )
    tree, spectrum = barrier_tree(problem, _MOST_MINIMA), annealing_spectrum(problem, levels=_LEVELS)
    try:
        return _Found(tree, spectrum, annealing_success(problem))
    except InputError as error:
        return _Found(tree, spectrum, str(error))

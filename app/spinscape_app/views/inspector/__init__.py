"""The Inspector view: what holds one variable in place, and what a change of one weight does to the landscape."""

from html import escape
from typing import Any, NamedTuple

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param

from spinscape import InputError, Problem
from spinscape.analysis import EXACT_LIMIT, BarrierTree, Spectrum, barrier_tree, flip_costs, spectrum
from spinscape.model import Model
from spinscape.rounding import level_tolerance
from spinscape_app.plots.barriers import tree_plot
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.plots.spectrum import level_plot
from spinscape_app.ui import components, palette
from spinscape_app.ui.components import number
from spinscape_app.views.base import View
from spinscape_app.views.figures import COMPACT, SLIDER_LAYOUT, Card, Figure, button, counted, names_of, share, toolbar
from spinscape_app.views.inspector.picture import InspectedState
from spinscape_app.views.inspector.terms import Term, terms_at, weight_of, with_weights
from spinscape_app.views.landscape import captions
from spinscape_app.views.landscape.flips import site_named

_MOST_MINIMA = 20
_MOST_ROWS = 40
_MOST_RINGED = 20
_TABLE_STYLE = f"""<style>
table {{ width: 100%; border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }}
td, th {{ padding: 2px 6px; border-bottom: {components.BORDER}; text-align: right; }}
th {{ font-weight: 400; color: {components.MUTED}; }}
:is(td, th):first-child {{ padding-left: 0; text-align: left; }}
.down {{ color: {palette.REFERENCE}; font-weight: 700; }}
</style>"""


class _Shape(NamedTuple):
    """Everything that a click on a spin does not change."""

    made_from: tuple[Problem, list[Any]]
    problem: Problem
    scene: Scene
    levels: Spectrum | None
    tree: BarrierTree | None


class _Found(NamedTuple):
    shape: _Shape
    state: np.ndarray
    state_name: str
    costs: np.ndarray
    site: int
    terms: list[Term]

    @property
    def neighbours(self) -> set[int]:
        return {other for term in self.terms if term.weight for other in term.others}


class InspectorView(View):
    """One variable's field, neighbours and cost of flipping. On a small problem, a slider changes a weight, and the
    spectrum and the barrier tree follow.

    Args:
        source: A Problem, a Result, or another widget, whose state it shares.
        **params: `site`, `partner`, `start`, `flipped` and `changes`. Variables are given by position, from 0.

    Example:
        >>> import spinscape as ss
        >>> view = InspectorView(ss.Problem.from_ising([0, 0], {(0, 1): 1}), changes=[[0, 1, -3]])
        >>> view.edited.energy([1, 1])
        -3.0
    """

    title, rank = "Inspector", 35
    watches = ("problem", "runs")
    honours_constraints = False

    site = param.Integer(0, bounds=(0, None), doc="The position of the variable on show.")
    partner = param.Integer(
        None, bounds=(0, None), doc="The slider is for its coupling to `site`; for the field, if it is `site` itself."
    )
    start = param.Selector(objects=["best", "trap"], doc="The state: the best known, or the deepest trap as it was.")
    flipped = param.List([], item_type=int, doc="The positions at which the state on show differs from that.")
    changes = param.List([], doc="[site, partner, weight] for each weight that has been changed.")

    _shape: _Shape | None = None

    @property
    def edited(self) -> Problem | None:
        """The problem with the changed weights, for the next cell."""
        problem = self.store.problem
        return _standing_alone(with_weights(problem, self.changes)) if problem is not None and self.changes else problem

    def __init__(self, source: Any = None, **params: Any) -> None:
        super().__init__(source, **params)
        self._last_problem = self.store.problem

    def refresh(self, *events: Any) -> None:
        """What was chosen in one problem means nothing in the next."""
        before, self._last_problem = self._last_problem, self.store.problem
        if before is not None and before is not self.store.problem:
            self.param.update(site=0, partner=None, flipped=[], changes=[])
        super().refresh()

    def build(self) -> pn.viewable.Viewable:
        self._name = pmui.TextInput(label="Variable", width=100, **COMPACT)
        self._partner = pmui.Select(label="Change", width=150, **COMPACT)
        self._weight = pmui.FloatSlider(**SLIDER_LAYOUT, label="Weight", format="0[.]000")
        self.on_edit(self._name, self._choose_named)
        self.on_edit(self._partner, lambda partner: self.param.update(partner=partner))
        self.on_edit(self._weight, self._set_weight, "value_throttled")
        self._reset = button("Undo all", lambda: self.param.update(changes=[], flipped=[]))
        self._keep = button("Keep", self._open_edited)
        flip = button("Flip", lambda: self.param.update(flipped=sorted({*self.flipped} ^ {self._found.site})))
        self.toolbar = toolbar(self._name, flip, self._partner, self._weight, self._reset, self._keep)

        self._picture = InspectedState(self, scale=0.9, on_click=self._choose, **share(1.5))
        self._table = components.html(sizing_mode="stretch_both", styles={"overflow": "auto", "min-height": "0"})
        self._card = Card("Variable", self._table)
        self._levels, self._tree = Figure(self, "Lowest levels"), Figure(self, "Barrier tree", **share(1.2))
        self._stage = components.row()
        self._is_small: bool | None = None
        return self._stage

    def missing(self) -> str | None:
        if self.store.problem is not None and not self.store.problem.num_variables:
            return "This problem has no variables to inspect."
        return super().missing()

    def compute(self) -> _Found:
        made_from = (self.store.problem, list(self.changes))
        shape = self._shape if self._shape and self._shape.made_from == made_from else _shape_of(*made_from)
        problem, model = shape.problem, shape.problem.unconstrained_model()
        state, name = self._state_of(shape)
        flipped = [site for site in set(self.flipped) if 0 <= site < model.size]
        state = state.copy()
        state[flipped] = model.binary - state[flipped]
        costs, site = flip_costs(problem, state), min(self.site, model.size - 1)
        costs[np.abs(costs) <= level_tolerance(model)] = 0
        name += f", after {counted(len(flipped), 'flip')}" * bool(flipped)
        return _Found(shape, state, name, costs, site, terms_at(model, state, site))

    def _state_of(self, shape: _Shape) -> tuple[np.ndarray, str]:
        original = shape.made_from[0]
        if shape.tree is not None:
            if self.start == "trap":
                tree = shape.tree if shape.problem is original else barrier_tree(original, _MOST_MINIMA)
                if (trap := captions.on_lowest_level(tree)) < len(tree):
                    return tree.state(trap), "The deepest trap" if tree is shape.tree else "The trap's state"
            return shape.tree.state(0), "A ground state"
        if runs := [run.result for run in self.store.problem_runs]:
            return min(runs, key=lambda run: run.energy).state(), "The best state found"
        if original.planted_state is not None:
            return original.planted_state, "The planted state"
        return original.values_of(np.ones(original.num_variables, np.int8)), "All up"

    def draw(self, found: _Found) -> None:
        shape, is_new, self._found = found.shape, found.shape is not self._shape, found
        self._shape, problem = shape, shape.problem
        self._arrange(shape.tree is not None)
        self._fill_controls(found)
        ringed = [found.site, *found.neighbours] if len(found.neighbours) <= _MOST_RINGED else [found.site]
        other = found.state.copy()
        other[ringed] = problem.unconstrained_model().binary - other[ringed]
        self._picture.costs, self._picture.chosen = found.costs, found.site
        self._picture.use(problem, shape.scene)
        title = f"{found.state_name}: energy {number(problem.energy(found.state))}"
        meaning = "on show, and its neighbours" if len(ringed) > 1 else "on show"
        self._picture.display(title, found.state, "Click a spin.", other, meaning)
        self._describe(found)
        if is_new and shape.levels is not None and shape.tree is not None:
            self._draw_landscape(shape.levels, shape.tree)

    def _arrange(self, is_small: bool) -> None:
        if is_small is not self._is_small:
            self._is_small, left = is_small, [self._picture.panel, self._card.panel]
            right = [self._levels.panel, self._tree.panel]
            self._stage[:] = [components.column(*left), components.column(*right)] if is_small else left

    def _fill_controls(self, found: _Found) -> None:
        problem, site, original = found.shape.problem, found.site, found.shape.made_from[0].unconstrained_model()
        self._partner.visible = self._weight.visible = bool(self._is_small)
        self._reset.disabled, self._keep.visible = not (self.changes or self.flipped), bool(self._is_small)
        self._keep.disabled = not self.changes
        with self.filling():
            self._name.param.update(value=str(problem.labels[site]), error_state=False, label="Variable")
            if not self._is_small:
                return
            others = [term.others[0] for term in found.terms if len(term.others) == 1]
            partner = self.partner if self.partner in (site, *others) else next(iter(others), site)
            options = {f"Bond to {names_of(problem, [other])}": other for other in others} | {"Its field": site}
            self._partner.param.update(options=options, value=partner)
            weight = weight_of(problem.unconstrained_model(), site, partner)
            reach, step = _slider_scale(original)
            self._weight.param.update(start=min(-reach, weight), end=max(reach, weight), step=step, value=weight)
            # Or else a hand that comes back to where it last let go would not be heard.
            with param.edit_constant(self._weight):
                self._weight.value_throttled = weight

    def _describe(self, found: _Found) -> None:
        problem, cost = found.shape.problem, found.costs[found.site]
        effect = "is free" if cost == 0 else f"{'costs' if cost > 0 else 'saves'} {_short(abs(cost))}"
        self._card.label(None, f"Variable {names_of(problem, [found.site])}: its flip {effect}")
        self._table.object = _table(problem, found.state, found.terms)
        neighbours = counted(len(found.neighbours), "neighbour")
        self._card.explain(f"It has {neighbours}. The last column adds up to the flip's cost.")

    def _draw_landscape(self, levels: Spectrum, tree: BarrierTree) -> None:
        energy, count = levels.table[["energy", "degeneracy"]].iloc[0]
        self._levels.label(levels)
        self._levels.draw(level_plot(levels))
        self._levels.explain(f"{counted(int(count), 'ground state')}, at energy {_short(energy)}.")
        self._tree.label(tree)
        self._tree.draw(tree_plot(tree))
        self._tree.explain(f"Each tip is a local minimum. {captions.of_tips(tree, None)}")

    def _open_edited(self) -> None:
        edited = _standing_alone(self._found.shape.problem)
        self.store.load("Opening the edited problem…", lambda: edited)

    def _choose(self, site: int) -> None:
        self.param.update(site=site, partner=None)

    def _choose_named(self, name: str) -> None:
        site = site_named(self._found.shape.problem, name.strip())
        self._name.param.update(error_state=site is None, label="Not found" if site is None else "Variable")
        if site is not None:
            self._choose(site)

    def _set_weight(self, weight: float) -> None:
        pair = sorted([self._found.site, self._partner.value])
        others = [change for change in self.changes if sorted(change[:2]) != pair]
        flipped = self.flipped if self.start == "trap" else []
        self.param.update(changes=[*others, [*pair, float(f"{weight:.10g}")]], flipped=flipped)


def _shape_of(original: Problem, changes: list[Any]) -> _Shape:
    is_small = original.num_variables <= EXACT_LIMIT
    if changes and not is_small:
        raise InputError(f"Weights can be changed on a problem of up to {EXACT_LIMIT} variables.")
    problem = with_weights(original, changes)
    exact = (spectrum(problem), barrier_tree(problem, _MOST_MINIMA)) if is_small else (None, None)
    scene = scene_of(problem)
    scene.frame(None)  # A raster's first frame compiles kernels, which must not happen on the event loop.
    return _Shape((original, changes), problem, scene, *exact)


def _standing_alone(edited: Problem) -> Problem:
    """It is no longer its family's instance, and its energy is no longer the original's cut or length."""
    return Problem(edited.model, edited.labels, f"{edited.name.removesuffix(', edited')}, edited")


def _slider_scale(model: Model) -> tuple[float, float]:
    """Its reach, of about twice the largest weight, and a round step."""
    largest = model.largest_weight or 1.0
    step = 10.0 ** np.floor(np.log10(largest / 5))
    return float(np.ceil(2 * largest / step) * step), float(step)


def _short(value: float) -> str:
    return number(value if float(value).is_integer() else float(f"{value:.4g}"))


def _table(problem: Problem, state: np.ndarray, terms: list[Term]) -> str:
    """The field first, and then the strongest terms."""
    field, *others = terms
    others.sort(key=lambda term: -abs(term.weight))
    rows = [("Its field", _short(field.weight), "", field.cost)]
    for term in others[:_MOST_ROWS]:
        values = ", ".join(number(state[other]) for other in term.others[:5])
        rows.append((names_of(problem, term.others), _short(term.weight), values, term.cost))
    if rest := others[_MOST_ROWS:]:
        rows.append((counted(len(rest), "weaker term"), "", "", sum(term.cost for term in rest)))
    body = "".join(
        f"<tr><td>{escape(name)}</td><td>{weight}</td><td>{values}</td>"
        f'<td class="{"down" * (cost < 0)}">{"+" * (cost > 0)}{_short(cost)}</td></tr>'
        for name, weight, values, cost in rows
    )
    return f"{_TABLE_STYLE}<table><tr><th>Neighbour</th><th>Weight</th><th>Value</th><th>Cost</th></tr>{body}</table>"

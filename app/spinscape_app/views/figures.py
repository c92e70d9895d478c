"""What the Spectrum, Landscape and Dynamics views are made of: explained plots that say how far they can be trusted."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import panel_material_ui as pmui
import param
from bokeh.events import DoubleTap, Tap

from spinscape import Problem, Result
from spinscape.analysis import EXACT_LIMIT, Analysis, StateTable
from spinscape.rounding import level_tolerance
from spinscape_app.plots import theme
from spinscape_app.plots.description import Description, description_of
from spinscape_app.plots.evidence import colour_of, rings, standing
from spinscape_app.plots.live import _LivePlot, write_columns
from spinscape_app.session.store import Store
from spinscape_app.ui import components, palette
from spinscape_app.views.base import View
from spinscape_app.views.plot_download import download_menu
from spinscape_app.views.readout import reference_among

Keys = Iterable[tuple[Any, ...]]
OnClick = Callable[[float, float], Any]

NEEDS_A_RUN = (
    f"With more than {EXACT_LIMIT} variables there are too many states to list, so this view works from a run's. "
    "Press Run; in a notebook, give the view a Result."
)
COMPACT: dict[str, Any] = {"size": "small", "margin": 0, "align": "center"}
SLIDER_LAYOUT: dict[str, Any] = COMPACT | {
    "sizing_mode": "stretch_width",
    "styles": {"flex": "1 1 160px"},
    "sx": {"flexDirection": "row", "alignItems": "center", "gap": "14px", "& .MuiFormLabel-root": {"flex": "none"}},
    "margin": (0, 10, 0, 0),
}
"""For a slider that fits in a toolbar, and takes what is left of it."""
MENU_ROOM = 28
"""Pixels to keep clear at the top right of a card that has a `plot_menu`."""
_MOST_NAMES = 5
_LONGEST_NAME = 24


class ExactOrSampled(param.Parameterized):
    """For a view that enumerates a small problem, and otherwise analyses the selected run."""

    store: Store

    basis = param.Selector(
        objects={"All states": "exact", "This run": "sampled"}, doc="What to analyse, where there is a choice."
    )

    @property
    def source(self) -> Problem | Result | None:
        """What is analysed, for the next cell."""
        if self._enumerable and (self.basis == "exact" or self.store.result is None):
            return self.store.problem
        return self.store.result

    @property
    def optimum(self) -> float | None:
        """The ground energy, if the problem or any of its runs has proven it."""
        if not (runs := [run.result for run in self.store.problem_runs]):
            return self.store.problem.ground_energy
        energy, kind = reference_among(self.store.problem, runs)
        return energy if kind == "optimality" else None

    def better_run(self, states: StateTable) -> str:
        """A sentence on the best run, if that went lower than these states."""
        best = min(self.store.problem_runs, key=lambda run: run.result.energy, default=None)
        if best is None or best.result.energy >= states.table["energy"][0] - level_tolerance(
            states.problem.unconstrained_model()
        ):
            return ""
        return f"Run {best.number} went lower, to {components.number(best.result.energy)}."

    def name_of_best(self, states: StateTable) -> str:
        if states.exact:
            return "the best state"
        return "the lowest state on show" if self.better_run(states) else "the best state found"

    @property
    def _enumerable(self) -> bool:
        return self.store.problem is not None and self.store.problem.num_variables <= EXACT_LIMIT

    @property
    def _has_choice(self) -> bool:
        return self._enumerable and self.store.result is not None


class Card:
    """A heading with a badge, a body, and a caption that says how to read it."""

    def __init__(self, title: str, *body: Any, **params: Any) -> None:
        self._title = self._shown = title
        self.keys: list[tuple[Any, ...]] = []
        self._heading, self._caption = components.html(components.heading(title)), components.html()
        self.panel = components.card(None, self._heading, *body, self._caption, **params)

    def offer(self, view: View, printable: Callable[[str], Any]) -> None:
        """Add the menu that saves a plot. `printable` makes it, given its title."""
        self._heading.margin = (0, MENU_ROOM, 0, 0)
        self.panel.append(plot_menu(view, lambda: self._shown, printable))

    def explain(self, text: str, keys: Keys = ()) -> None:
        self.keys = list(keys)
        self._caption.object = components.caption(text, self.keys)

    def label(self, analysis: Analysis | None, title: str | None = None) -> None:
        """Head the card, and mark it as exact or not."""
        badge = ""
        if analysis is not None:
            style = (
                f"float:right;padding:0 8px;border:2px solid {colour_of(analysis)};border-radius:10px;font-size:11px"
            )
            badge = f'<span class="badge" style="{style};line-height:16px" title="{escape(analysis.note)}">'
            badge += f"{standing(analysis)}</span>"
        title = self._shown = title or self._title
        self._heading.object = (
            f'<div role="group" aria-label="{escape(title)}">{badge}{components.heading(title)}</div>'
        )


class Figure(_LivePlot):
    """A card with a plot. The badge and the caption stand in for the plot's own title and legend."""

    def __init__(self, view: View, title: str = "", **params: Any) -> None:
        super().__init__()
        self.card = Card(title, self.pane, **params)
        self.card.offer(view, self.printable)
        self.panel, self.label, self.explain = self.card.panel, self.card.label, self.card.explain
        self._guarded = view.guarded
        self._plot: hv.Overlay | None = None
        self._layers: dict[str, Any] = {}
        self._limits: tuple[Any, ...] = ()
        self._on_click: OnClick | None = None

    def draw(self, plot: hv.Overlay, mark: hv.Element | None = None, on_click: OnClick | None = None) -> None:
        """Replace the plot. `mark` is a layer on top, for `move` to place."""
        self._plot, self._layers, self._limits, self._on_click = plot, {}, (), on_click and self._guarded(on_click)
        hooks = [*_options(plot)["hooks"], theme.weak_hook(self._hook)]
        shown = plot.clone([*plot] if mark is None else [*plot, mark.relabel("mark")])
        self.pane.object = shown.opts(title="", show_legend=False, hooks=hooks, backend="bokeh")

    def printable(self, title: str) -> hv.Overlay | None:
        """The plot as it is now, without its mark, and with the title and legend that the card gives it."""
        if self._plot is None:
            return None
        trust = _options(self._plot)["title"]
        if trust and trust.partition(",")[0].lower() not in title.lower():
            title = f"{title} ({trust[0].lower()}{trust[1:]})"
        return described(self._plot, Description(title, description_of(self._plot).keys or self.card.keys))

    def move(self, **columns: Any) -> None:
        """Give the mark other coordinates, without drawing anything else again."""
        self._layers = {"mark": {name: np.array(values, float, ndmin=1) for name, values in columns.items()}}
        self._patch(self._layers)

    def refill(self, plot: hv.Overlay) -> None:
        """Take the data and the limits of a plot with the same layers, which is far quicker than drawing it."""
        self._plot = plot
        self._layers = {layer.label: _columns_of(layer) for layer in plot}
        self._limits = (_options(plot)["xlim"], _options(plot)["ylim"])
        for rendered in self._on_show():
            self._set_limits(rendered.state)
        self._patch(self._layers)

    def _set_limits(self, figure: Any) -> None:
        for axis, (start, end) in zip((figure.x_range, figure.y_range), self._limits, strict=False):
            axis.update(start=start, end=end, reset_start=start, reset_end=end)

    def _first_rendered(self, figure: Any) -> None:
        if self._on_click is not None:
            listen(figure, self._on_click)

    def _hook(self, plot: Any, element: Any) -> None:
        super()._hook(plot, element)
        write_columns(plot, self._layers)
        self._set_limits(plot.state)


def plot_menu(view: View, heading: Callable[[], str], printable: Callable[[str], Any], **layout: Any) -> Any:
    """The menu that saves a card's plot, under the name of the view's problem and the card's heading."""

    def title() -> str:
        subject, words = view.plot_subject, heading()
        return words if subject in ("", words) else f"{subject}, {words[:1].lower()}{words[1:]}"

    control = download_menu(lambda: printable(title()), title, **layout)
    # The problem and the heading change, and a label is given only once.
    control.label = "Save this plot as a file"
    return control


def described(plot: hv.Overlay, description: Description) -> hv.Overlay:
    return plot.clone([*plot]).opts(hooks=[*_options(plot)["hooks"], description], backend="bokeh")


def _options(plot: hv.Overlay) -> dict[str, Any]:
    return plot.opts.get("plot", backend="bokeh").kwargs


def _columns_of(layer: hv.Element) -> dict[str, np.ndarray]:
    columns = layer.columns()
    if isinstance(layer, hv.Histogram):
        columns |= {"left": layer.edges[:-1], "right": layer.edges[1:], "top": layer.dimension_values(1)}
    return columns


def listen(figure: Any, on_click: OnClick) -> None:
    """Pass on the data coordinates of clicks in a Bokeh figure, which reports a quick second one apart."""
    for kind in (Tap, DoubleTap):
        figure.on_event(kind, lambda event: on_click(event.x, event.y))


def ring() -> hv.Points:
    """A mark with `x` and `y`."""
    return rings([], ["x", "y"])


def cursor() -> hv.VLines:
    """A mark with `x`."""
    return hv.VLines([1.0]).opts(color=palette.CHANGED, line_width=2, apply_ranges=False, backend="bokeh")


def share(parts_of_the_space: float) -> dict[str, Any]:
    """Keywords for a card or column that is to be larger or smaller than its neighbours."""
    return {"styles": {"flex": f"{parts_of_the_space} 1 0"}}


def slider(label: str) -> pmui.IntSlider:
    return pmui.IntSlider(label=label, start=0, end=1, show_value=False, **SLIDER_LAYOUT)


def toolbar(*controls: Any) -> pn.FlexBox:
    """A line of controls, which wraps on a narrow page."""
    # The margin holds the labels that stand above menus.
    layout = {"align_items": "center", "gap": f"{components.GAP}px", "margin": (4, 0, 0, 0)}
    return pn.FlexBox(*controls, sizing_mode="stretch_width", **layout)


def choice(parameter: param.Parameter) -> pmui.RadioButtonGroup:
    """Buttons for a Selector."""
    one_line = {
        "& .MuiToggleButton-root": {"whiteSpace": "nowrap", "padding": "4px 10px", "flex": "none", "width": "auto"},
        "@media (max-width: 599px)": {"& .MuiToggleButton-root": {"padding": "6px 5px", "letterSpacing": 0}},
    }
    return pmui.RadioButtonGroup.from_param(parameter, label="", description=None, sx=one_line, **COMPACT)


def menu(parameter: param.Parameter, width: int) -> pmui.Select:
    """A menu for a Selector."""
    return pmui.Select.from_param(parameter, description=None, width=width, **COMPACT)


def button(label: str, action: Callable[[], Any]) -> pmui.Button:
    return pmui.Button(label=label, on_click=lambda _: action(), variant="outlined", **COMPACT)


def nearest(points: np.ndarray, x: float, y: float) -> int:
    """The row of (count, 2) points that looks closest to a click, on axes that fit the points."""
    spans = np.ptp(points, axis=0)
    return int(np.square((points - (x, y)) / np.where(spans > 0, spans, np.inf)).sum(axis=1).argmin())


def counted(count: int, one: str) -> str:
    return f"{count:,} {one}{'' if count == 1 else 's'}"


def names_of(problem: Problem, sites: Sequence[int] | np.ndarray) -> str:
    """The user's labels for the first few of these variables."""
    names = [str(problem.labels[int(site)]) for site in sites[:_MOST_NAMES]]
    shown = [name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…" for name in names]
    return ", ".join(shown) + " and more" * (len(sites) > _MOST_NAMES)


def difference(problem: Problem, state: np.ndarray, other: np.ndarray, other_name: str) -> str:
    """A sentence on where a state differs from another."""
    sites = np.flatnonzero(state != other)
    if not len(sites):
        return f"This is {other_name}."
    return f"It differs from {other_name} in {counted(len(sites), 'variable')}: {names_of(problem, sites)}."

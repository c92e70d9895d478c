"""The titles that the public plots have when they are saved."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import holoviews as hv

from spinscape import Problem
from spinscape_app.plots.description import Description, description_of, options_of, title_of
from spinscape_app.session import recipes

# The others are well described by their axes, or describe themselves.
_SUBJECTS = {
    "annealing_spectrum_plot": "Levels of a quantum anneal",
    "annealing_success_plot": "Success of a quantum anneal",
    "answer_plot": "Best answer",
    "chain_plot": "Chains on the chip",
    "chain_strength_plot": "Chain strength",
    "cluster_cost_plot": "Costs of the clusters",
    "cluster_plot": "A cluster of a merge",
    "comparison_plot": "Best energy against time",
    "density_plot": "Density of states",
    "flip_cost_plot": "Costs of single flips",
    "histogram_plot": "Energy spectrum",
    "level_plot": "Lowest levels",
    "map_plot": "Map of the low states",
    "overlap_plot": "Overlap distribution",
    "path_plot": "Energy along a path",
    "position_plot": "Distribution of the analogue spins",
    "shots_plot": "Shots of BF-DCQO",
    "state_plot": "Variables and couplings",
    "trajectory_plot": "Trajectories of the analogue spins",
    "tree_plot": "Barrier tree",
}


@cache
def titled(draw: Callable[..., hv.Overlay]) -> Callable[..., hv.Overlay]:
    """The same function, with plots that know what they show and of which problem."""

    @wraps(draw)
    def draw_titled(*args: Any, **kwargs: Any) -> hv.Overlay:
        plot = draw(*args, **kwargs)
        if description_of(plot).title is not None:
            return plot
        parts = [_problem_name([*args, *kwargs.values()][0]), title_of(plot, _SUBJECTS.get(draw.__name__, ""))]
        hooks = [*options_of(plot, "plot").get("hooks", []), Description(": ".join(filter(None, parts)))]
        return plot.opts(hooks=hooks, backend="bokeh")

    return draw_titled


def _problem_name(source: Any) -> str:
    """Empty unless all that is drawn is of problems of one title."""
    sources = source.values() if isinstance(source, dict) else source if isinstance(source, list | tuple) else [source]
    problems = [getattr(each, "problem", each) for each in sources]
    names = {recipes.title_of(problem) if isinstance(problem, Problem) else "" for problem in problems}
    return names.pop() if len(names) == 1 else ""

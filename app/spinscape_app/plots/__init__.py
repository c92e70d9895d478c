"""Functions from a Problem or a Result to a HoloViews object, and `save`, which writes one to a file."""

from importlib import import_module
from typing import Any

# Each public plot, and its module. They are imported on first use.
_MODULE_OF = {
    "chain_plot": "embedding",
    "chain_strength_plot": "embedding",
    "overhead_plot": "embedding",
    "answer_plot": "answer",
    "comparison_plot": "trace",
    "gap_plot": "benchmark",
    "hardness_plot": "benchmark",
    "runtime_plot": "benchmark",
    "success_plot": "benchmark",
    "time_to_solution_plot": "benchmark",
    "state_plot": "state",
    "density_plot": "spectrum",
    "histogram_plot": "histograms",
    "level_plot": "spectrum",
    "distance_plot": "landscape",
    "flip_cost_plot": "landscape",
    "map_plot": "landscape",
    "overlap_plot": "landscape",
    "path_plot": "barriers",
    "tree_plot": "barriers",
    "acceptance_plot": "dynamics",
    "cluster_cost_plot": "dynamics",
    "cluster_plot": "dynamics",
    "cooling_plot": "dynamics",
    "merging_plot": "dynamics",
    "position_plot": "dynamics",
    "settling_plot": "dynamics",
    "trajectory_plot": "dynamics",
    "annealing_spectrum_plot": "quantum",
    "annealing_success_plot": "quantum",
    "shots_plot": "quantum",
    "trace_plot": "trace",
}
__all__ = [*_MODULE_OF, "save"]


def __getattr__(name: str) -> Any:
    if name == "save":
        return import_module(f"{__name__}.saving").save
    if name in _MODULE_OF:
        draw = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
        return import_module(f"{__name__}.cell").for_cells(import_module(f"{__name__}.titles").titled(draw))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

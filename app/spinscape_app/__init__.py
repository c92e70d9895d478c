"""The front ends of Spinscape: the dashboard, notebook widgets and the command line.

The names in `__all__` here, and in `spinscape_app.plots`, are the public interface. Every other module is private.
"""

from importlib import import_module
from typing import Any

# Imported on first use, so that the command line starts without Panel.
_MODULE_OF = {
    "AnswerView": "views.answer",
    "BenchmarkView": "views.benchmark",
    "DynamicsView": "views.dynamics",
    "EmbeddingView": "views.embedding",
    "InspectorView": "views.inspector",
    "LandscapeView": "views.landscape",
    "LessonsView": "views.lessons",
    "PeerSolver": "session.sweep_peers",
    "PlaygroundStep": "playground.page",
    "PlaygroundView": "views.playground",
    "RunsView": "views.runs",
    "SolveView": "views.solve",
    "SpectrumView": "views.spectrum",
    "benchmark_report": "plots.report",
    "explore": "server.dashboard",
    "export_playground": "playground.page",
}
__all__ = [*_MODULE_OF, "plots"]


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f"spinscape_app.{_MODULE_OF[name]}"), name)
    if name == "plots":
        return import_module("spinscape_app.plots")
    raise AttributeError(f"module 'spinscape_app' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

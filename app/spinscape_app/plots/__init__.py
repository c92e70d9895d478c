"""Functions from a Problem or a Result to a HoloViews object."""

from importlib import import_module
from typing import Any

# Each public plot, and its module. They are imported on first use.
_MODULE_OF = {
    "chain_plot": "embedding",
    "chain_strength_plot": "embedding",
    "overhead_plot": "embedding",
    "answer_plot": "answer",
    "comparison_plot": "trace",
    "state_plot": "state",
    "trace_plot": "trace",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""Functions from a Problem or a Result to a HoloViews object."""

from importlib import import_module
from typing import Any

# Each public plot, and its module. They are imported on first use.
_MODULE_OF = {
    "state_plot": "state",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""The dashboard's tabs, one a module. To add one, subclass `View` in a new module here."""

import importlib
import pkgutil

from spinscape_app.views.base import View


def all_views() -> list[type[View]]:
    """The views that this folder's modules define, in the order of their tabs."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    ours = [view for view in View.__subclasses__() if view.__module__.startswith(__name__)]
    return sorted(ours, key=lambda view: view.rank)

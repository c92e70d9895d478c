"""What the views need in a notebook."""

import sys

import panel as pn
import panel_material_ui  # noqa: F401 (its scripts are loaded only if it is imported first)

CELL_HEIGHT = 620


def load_extension() -> None:
    """In a notebook that has not done so, load Panel's scripts: inline, so that no network is needed."""
    ipython = sys.modules.get("IPython")
    in_kernel = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    if in_kernel and not pn.extension._loaded:
        pn.extension("tabulator", inline=True)

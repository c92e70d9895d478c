"""What a notebook needs before a widget or a plot can show in it."""

import sys

import panel as pn

from spinscape_app.ui.panel_patches import patch_cells


def load_extension() -> None:
    """In a notebook that has not done so, load Panel's scripts: inline, so that no network is needed."""
    ipython = sys.modules.get("IPython")
    in_kernel = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    if in_kernel and not pn.extension._loaded:
        pn.extension("tabulator", inline=True)
    if in_kernel:
        patch_cells()

"""What a notebook needs before a widget or a plot can show in it."""

import sys
from functools import cache
from typing import Any

import panel as pn

from spinscape_app.ui.panel_patches import patch_cells


def load_extension() -> None:
    """In a notebook that has not done so, load Panel's scripts: inline, so that no network is needed."""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(shell := ipython.get_ipython(), "kernel"):
        _scripts_of(shell)


class _Scripts:
    """They live in the page and in one cell's output, and a kernel outlives both.

    So they are sent again to a page that was reloaded, and when the cell that held them is run again.
    """

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        if not pn.extension._loaded:
            pn.extension("tabulator", inline=True)
        patch_cells()
        page, self._cell = self._asker()
        self._pages = {page}
        shell.events.register("pre_run_cell", self._send_if_lost)

    def _asker(self) -> tuple[str | None, str | None]:
        """The page and the cell that asked for the running code. A page has a new session each time it loads."""
        request = self._shell.kernel.get_parent()
        return request.get("header", {}).get("session"), request.get("metadata", {}).get("cellId")

    def _send_if_lost(self, _: Any) -> None:
        page, cell = self._asker()
        if page not in self._pages or (cell is not None and cell == self._cell):
            self._pages.add(page)
            self._cell = cell
            # Panel looks for `get_ipython` among the builtins, where it is only while a cell runs.
            with self._shell.builtin_trap:
                pn.extension("tabulator")
            patch_cells()


_scripts_of = cache(_Scripts)

"""The Playground as a Panel component."""

import param
from panel.custom import JSComponent

from spinscape_app.playground import assets
from spinscape_app.playground.controls import NAMES, Controls


class LiveSpins(JSComponent, Controls):
    """The browser sends a control's value when the hand lets go of it, and nothing else."""

    systems = param.String("[]", doc="JSON: what `describe` gives for one problem, or for two.")

    _esm = assets.script("panel.js")
    _constants = {"settings": list(NAMES)}  # noqa: RUF012
    _stylesheets = [assets.stylesheet("playground.css")]  # noqa: RUF012

    def ask(self, action: str) -> None:
        """Have the browser "step" or "restart"."""
        self._send_msg(action)

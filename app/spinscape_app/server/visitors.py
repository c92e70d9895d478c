"""Whose studies a browser gets: those of the machine's own user, or its own."""

import time
from pathlib import Path

import panel as pn

from spinscape_app.session.keeper import WRITER
from spinscape_app.session.peers import _is_own_machine
from spinscape_app.session.shelf import Shelf, is_key, new_key

_COOKIE = "spinscape_visitor"
_SECONDS_BETWEEN_CLEARINGS = 3600
_last_clearing = 0.0


def shelf_of_session(root: Path, shared: bool) -> Shelf:
    """On a server that is meant to be shared, everyone is a visitor."""
    global _last_clearing
    secret = None
    if shared or not _is_own_machine():
        secret = known if is_key(known := pn.state.cookies.get(_COOKIE, "")) else new_key()
        # The page's template sets it.
        cookie = f"{_COOKIE}={secret}; max-age={400 * 86_400}; path=/; samesite=lax"
        pn.state.curdoc.template_variables["cookie"] = cookie
    shelf = Shelf(root, secret)
    if secret and time.time() - _last_clearing > _SECONDS_BETWEEN_CLEARINGS:
        _last_clearing = time.time()
        WRITER.submit(shelf.clear_expired)
    return shelf

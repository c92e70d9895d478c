"""The entry point of `panel serve app`."""

from spinscape_app.server.serving import session_page

session_page().servable()

"""What `panel serve app` does before its first visitor."""

from spinscape_app.server.serving import warm_up


def on_server_loaded(_: object) -> None:
    warm_up()

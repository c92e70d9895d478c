"""The web server."""

from typing import Any

import panel as pn

import spinscape as ss
from spinscape_app.dashboard import Dashboard


def session_page(problem: Any = None) -> Any:
    pn.extension("tabulator")
    return Dashboard(problem).__panel__()


def serve(
    problem: ss.Problem | None = None,
    *,
    port: int = 5006,
    address: str = "127.0.0.1",
    show: bool = False,
    allow_origins: tuple[str, ...] = (),
) -> None:
    """Serve the dashboard until interrupted."""
    origins = [f"localhost:{port}", f"{address}:{port}", *allow_origins]
    pn.serve(lambda: session_page(problem), port=port, address=address, show=show, websocket_origin=origins)

"""The web server."""

import asyncio
import ctypes
import errno
import gc
import ipaddress
import os
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import psutil
from bokeh.document import Document

import spinscape as ss
from spinscape.driver import as_problem
from spinscape.formats.writing import check_writable
from spinscape.study.archive import study_bytes
from spinscape_app.lessons import library
from spinscape_app.server.dashboard import Dashboard
from spinscape_app.server.quick_start import preload_material, remember_bundle_styles
from spinscape_app.server.visitors import shelf_of_session
from spinscape_app.session.background import has_event_loop
from spinscape_app.session.caps import SERVER_CAPS, Caps
from spinscape_app.session.shelf import Shelf, studies_folder
from spinscape_app.sidebar.generator import OPENING
from spinscape_app.sidebar.solver import DEFAULT_SECONDS
from spinscape_app.ui import components
from spinscape_app.ui.page import new_page
from spinscape_app.ui.panel_patches import patch_session
from spinscape_app.views.lessons import lesson_named
from spinscape_app.views.widget import Widget

LOOPBACK = "127.0.0.1"
_LOOPBACKS = (LOOPBACK, "localhost", "::1")


def serve(
    problem: Any = None,
    *,
    port: int = 5006,
    address: str = LOOPBACK,
    show: bool = False,
    allow_origins: Iterable[str] = (),
    studies: str | os.PathLike[str] | None = None,
    lessons: Iterable[str | os.PathLike[str]] = (),
    **caps: Any,
) -> None:
    """Serve the dashboard until interrupted. Beyond loopback, each browser has studies of its own.

    Args:
        problem: What every session starts with: a Problem, a dimod model or a path.
        port: 0 picks a free one.
        address: Where to listen. "0.0.0.0" lets other machines in.
        show: Open the page in a browser.
        allow_origins: Names by which browsers reach the server, as "host" or "host:port", beside the machine's own.
        studies: The folder in which they are kept. By default SPINSCAPE_STUDIES, or one in the user's data folder.
        lessons: Files with lessons of your own, which are checked now and listed before the course.
        **caps: Any of `Caps`, such as `max_jobs`.
    """
    SERVER_CAPS.param.update(Caps.configure(**caps).settings())
    problem = None if problem is None else as_problem(problem)
    for lesson in list(map(lesson_named, lessons)):
        library.offer(lesson)
    port = _free_port(address, port)
    allow_origins = tuple(allow_origins)
    shared = address not in _LOOPBACKS or bool(allow_origins)
    warm_up(problem, studies)
    _start(lambda: session_page(problem, shared, studies), address, port, allow_origins, show)


def show(widget: Widget, port: int, open_browser: bool) -> Any:
    """Serve one widget, whose state every tab shares with the caller."""

    def page() -> pmui.Page:
        pn.extension("tabulator")
        if isinstance(widget, Dashboard):
            return widget.__panel__()
        return _plain_page(widget.alone())

    return _start(page, LOOPBACK, _free_port(LOOPBACK, port), (), open_browser)


def session_page(problem: ss.Problem | None = None, shared: bool = False, studies: Any = None) -> pmui.Page:
    """The page for a browser's new session."""
    patch_session(pn.state.curdoc)
    pn.extension("tabulator")
    # The page sends a table's style sheets back when it recolours them, which is harmless.
    warnings.filterwarnings("ignore", "reference already known")
    # The user who uploaded the file is told, in a banner.
    warnings.filterwarnings("ignore", category=ss.AmbiguityWarning)
    context = pn.state.curdoc.session_context
    if context.server_context is not None and len(context.server_context.sessions) >= SERVER_CAPS.max_sessions:
        full = f"This server is full: it allows {SERVER_CAPS.max_sessions} open tabs. Try again in a minute."
        return _plain_page(components.html(components.notice(full), sizing_mode="stretch_both"))
    link = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items() if values}
    dashboard = Dashboard(problem, link, shelf_of_session(studies_folder(studies), shared))
    location = pn.state.location

    def update_address(*_: Any) -> None:
        location.search = f"?{dashboard.link}" + "&theme=dark" * dashboard.store.dark

    page = dashboard.__panel__()
    preload_material(pn.state.curdoc)
    if location is not None:
        dashboard.param.watch(update_address, "link")
        dashboard.store.param.watch(update_address, "dark")
        pn.state.onload(update_address)
    pn.state.on_session_destroyed(_give_memory_back)
    return page


def _plain_page(content: Any) -> pmui.Page:
    return new_page(main=[components.stage(content)])


def _start(page: Callable[[], Any], address: str, port: int, allow_origins: Iterable[str], show: bool) -> Any:
    names = _names_of(address)
    origins = [f"{name}:{port}" for name in names]
    for origin in allow_origins:
        host = origin.split("://")[-1].strip("/")
        origins += [host] if ":" in host or host == "*" else [host, f"{host}:443", f"{host}:{port}"]
    in_notebook = has_event_loop()
    server = pn.serve(
        page,
        address=address,
        port=port,
        websocket_origin=origins,
        check_unused_sessions_milliseconds=2000,
        show=False,
        start=False,
        verbose=False,
    )
    server.start()
    _announce(f"Spinscape is ready at http://{names[0]}:{port}/" + ("" if in_notebook else "  (Ctrl-C stops it)"))
    if address not in _LOOPBACKS:
        _announce(f"Anyone who can reach this machine can use it, under these names: {', '.join(names)}.")
    if show:
        webbrowser.open(f"http://{names[0]}:{port}/")
    if not in_notebook:
        server.io_loop.start()
    return server


def _names_of(address: str) -> list[str]:
    """The names under which a browser may ask for a server that listens here, the most useful first."""
    if address in (LOOPBACK, "localhost"):
        return ["localhost", LOOPBACK]
    machine = [socket.gethostname().lower(), f"{socket.gethostname().lower()}.local"]
    if address not in ("", "0.0.0.0", "::"):
        return [address, *machine]
    own = [entry.address for card in psutil.net_if_addrs().values() for entry in card if entry.family == socket.AF_INET]
    return [*sorted(own, key=lambda name: ipaddress.ip_address(name).is_loopback), *machine, "localhost"]


def _free_port(address: str, port: int) -> int:
    """Fail now, and in plain words, and not after the warm-up."""
    try:
        with socket.create_server(
            (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
        ) as probe:
            return probe.getsockname()[1]
    except (OSError, OverflowError) as error:
        taken = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "it is in use. Choose another with --port" if taken else str(error)
        raise ss.InputError(f"Cannot listen on {address} port {port}: {cause}.") from None


def warm_up(problem: ss.Problem | None = None, studies: Any = None) -> None:
    """Import, compile and draw once, so that the first visitor does not wait for it."""
    _announce("Preparing the dashboard. The first start after installing also compiles the solver.")
    _announce_studies(Shelf(studies_folder(studies)))
    pn.extension("tabulator")
    remember_bundle_styles()
    dashboard = Dashboard(problem)
    document = Document()
    root = dashboard.__panel__().get_root(document)
    # A run as the first visitor's will be, ended as soon as it has been through every stage once.
    stop = threading.Event()
    opening = ss.generate(OPENING.family, OPENING.size, OPENING.seed)
    result = ss.solve(opening, time_limit=DEFAULT_SECONDS, stop=stop, on_progress=partial(_stop_soon, stop))
    dashboard.store.add(result)
    ss.load_study(study_bytes(dashboard.study))
    dashboard.__panel__()._cleanup(root)
    # What was imported lives for ever. Collections that skip it are short enough not to stall a live page.
    gc.collect()
    gc.freeze()
    # A solver's threads need the interpreter between kernels, and would wait 5 ms each time while a frame is drawn.
    sys.setswitchinterval(0.0005)


def _announce_studies(shelf: Shelf) -> None:
    try:
        shelf.use(shelf.root)
        check_writable(shelf.root / "probe")
    except (OSError, ss.InputError) as error:
        _announce(f"Nothing will be kept, as the folder for studies cannot be written: {error}")
    else:
        _announce(f"Studies are kept in {shelf.root}.")
        shelf.clear_expired()


def _stop_soon(stop: threading.Event, progress: ss.Progress) -> None:
    if progress.seconds > 0.7:
        stop.set()


def _give_memory_back(_: Any) -> None:
    """Once the session's objects have gone: glibc keeps freed memory for the process unless told otherwise."""

    def trim() -> None:
        gc.collect()
        with suppress(OSError, AttributeError):
            ctypes.CDLL("libc.so.6").malloc_trim(0)

    if sys.platform == "linux":
        asyncio.get_running_loop().call_later(1, trim)


def _announce(text: str) -> None:
    print(text, flush=True)

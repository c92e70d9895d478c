"""Slow work on threads, with its outcome handed back to the event loop, where alone a page may be changed."""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import panel as pn
from panel.io.state import set_curdoc

from spinscape import InputError
from spinscape.kernels.clock import Clock
from spinscape_app.session.caps import SERVER_CAPS, current_caps, is_served

Outcome = TypeVar("Outcome")

# A dropped connection that returns this soon loses nothing.
_GRACE_SECONDS = 2.0
_waiting: set[asyncio.Task[None]] = set()
_log = logging.getLogger("spinscape")


class Stop(threading.Event):
    """For `solve(stop=)`. It sets itself when its tab closes, or when it has been asked for longer than a job may run.

    Make it on the event loop, where the session is known.
    """

    def __init__(self) -> None:
        super().__init__()
        self.timed_out = False
        self._most_seconds = current_caps().max_seconds
        self._context = pn.state.curdoc.session_context if is_served() else None
        self._last_connected = math.inf
        self._clock: Clock | None = None

    def is_set(self) -> bool:
        # Neither the wait in a queue nor compilation counts, and a time limit at the cap is allowed its overrun.
        self._clock = self._clock or Clock()
        if not super().is_set():
            self.timed_out = self._clock.seconds() > 1.1 * self._most_seconds + 0.5
            if self.timed_out or self.abandoned():
                self.set()
        return super().is_set()

    def abandoned(self) -> bool:
        """Whether the tab has closed. Bokeh itself would say so only half a minute later."""
        session = getattr(self._context, "session", None)
        if session is None:
            return False
        if session.connection_count:
            self._last_connected = time.monotonic()
        return session.destroyed or time.monotonic() - self._last_connected > _GRACE_SECONDS


class WorkQueue:
    """Runs so many calls at once, for all sessions together, and the rest in their order of arrival."""

    def __init__(self, slots: Callable[[], int]) -> None:
        self._slots = slots
        self._waiting: dict[Future[Any], tuple[Callable[[], Any], Stop]] = {}
        self._running = 0
        self._lock = threading.Lock()

    def submit(self, work: Callable[[], Outcome]) -> Future[Outcome]:
        """Call it on the event loop. Work whose tab closes while it waits is dropped; a full queue fails the future."""
        future: Future[Outcome] = Future()
        with self._lock:
            free = self._running < self._slots()
            if not free and self._count_waiting() >= SERVER_CAPS.max_queue:
                future.set_exception(InputError("The server is busy and its queue is full. Try again in a minute."))
                return future
            tab = Stop()
            tab.abandoned()
            self._waiting[future] = work, tab
            if free:
                self._running += 1
                # A daemon, so that Ctrl-C ends the server in the middle of a job.
                threading.Thread(target=self._work, name="spinscape-job", daemon=True).start()
        return future

    def place(self, future: Future[Any]) -> int:
        """1 for the next in line, and 0 for work that does not have to wait."""
        with self._lock:
            line = [waiting for waiting in self._waiting if not waiting.cancelled()]
            return line.index(future) + 1 if future in line and self.is_full else 0

    @property
    def is_full(self) -> bool:
        """Whether more work would have to wait."""
        return self._running >= self._slots()

    def _count_waiting(self) -> int:
        return sum(not future.cancelled() for future in self._waiting)

    def _work(self) -> None:
        while self._run_next():
            pass

    def _run_next(self) -> bool:
        with self._lock:
            if not self._waiting:
                self._running -= 1
                return False
            future = next(iter(self._waiting))
            work, tab = self._waiting.pop(future)
        if tab.abandoned():
            future.cancel()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)
        return True


JOBS = WorkQueue(lambda: SERVER_CAPS.max_jobs)
"""Solves, sweeps and whatever else may take minutes."""
STUDIES = WorkQueue(lambda: SERVER_CAPS.max_jobs + 1)
"""What the views compute, which takes seconds and should not wait behind those."""
TASKS = WorkQueue(lambda: SERVER_CAPS.max_jobs + 2)
"""Loading, drawing and saving, which should wait behind neither."""


def in_background(
    work: Callable[[], Outcome], done: Callable[[Outcome], Any], failed: Callable[[str], Any], queue: WorkQueue = TASKS
) -> Future[Outcome]:
    """Call `work` on a thread, and then `done` with what it returned or `failed` with a message for the user."""
    future = queue.submit(work)
    when_done(future, done, failed)
    return future


def when_done(future: Future[Outcome], done: Callable[[Outcome], Any], failed: Callable[[str], Any]) -> None:
    """Pass on a future's outcome from the event loop. A script has no loop, and waits for it here."""
    served = is_served()

    def outcome() -> Outcome:
        if future.cancelled():
            raise InputError("It was cancelled before it began.")
        return future.result()

    async def wait() -> None:
        ended = asyncio.Event()
        loop = asyncio.get_running_loop()

        def wake(_: Future[Outcome]) -> None:
            with suppress(RuntimeError):  # The server has stopped.
                loop.call_soon_threadsafe(ended.set)

        future.add_done_callback(wake)
        await ended.wait()
        if not served:
            # Outside the comm message that started the work, each change is pushed to the cell by itself.
            with set_curdoc(None):
                call_now(outcome, done, failed)
        elif is_served():
            # Scheduling takes the document's lock, which a coroutine does not hold.
            pn.state.execute(partial(_unless_page_is_loading, partial(call_now, outcome, done, failed)), schedule=True)

    if served:
        pn.state.execute(wait)
    elif has_event_loop():
        _waiting.add(task := asyncio.create_task(wait()))
        task.add_done_callback(_waiting.discard)
    else:
        call_now(outcome, done, failed)


def _unless_page_is_loading(change: Callable[[], None]) -> None:
    """Panel drops what changes after the browser has fetched the page and before it has drawn it, so that waits."""
    if pn.state.loaded or not pn.state.curdoc.session_context.session.connection_count:
        change()
    else:
        pn.state.onload(change)


def call_now(work: Callable[[], Outcome], done: Callable[[Outcome], Any], failed: Callable[[str], Any]) -> None:
    """As `in_background`, on this thread."""
    try:
        done(work())
    except InputError as error:
        failed(str(error))
    except MemoryError:
        failed("There is not enough free memory for this.")
    except Exception as error:
        _log.exception("Unexpected error")
        failed(f"{type(error).__name__}: {error}")


def has_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return is_served()
    return True

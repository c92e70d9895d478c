"""Slow work on threads, with its outcome handed back to the event loop, where alone a page may be changed."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import panel as pn

from spinscape import InputError

Outcome = TypeVar("Outcome")

# Shared by every session, which bounds the memory that views and loads can take at once. Solves have their own queue.
_WORKERS = ThreadPoolExecutor(4, thread_name_prefix="spinscape-view")
_log = logging.getLogger("spinscape")


def in_background(work: Callable[[], Outcome], done: Callable[[Outcome], Any], failed: Callable[[str], Any]) -> None:
    """Call `work` on a thread, and then `done` with what it returned or `failed` with a message for the user."""
    when_done(_WORKERS.submit(work), done, failed)


def when_done(future: Future[Outcome], done: Callable[[Outcome], Any], failed: Callable[[str], Any]) -> None:
    """Pass on a future's outcome from the event loop. A script has no loop, and waits for it here."""
    if not has_event_loop():
        call_now(future.result, done, failed)
        return

    async def wait() -> None:
        await asyncio.wait([asyncio.wrap_future(future)])
        # Scheduling takes the document's lock, which a coroutine does not hold.
        pn.state.execute(partial(call_now, future.result, done, failed), schedule=True)

    pn.state.execute(wait)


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


def is_served() -> bool:
    """Whether this code runs for a browser's session, and not for a notebook or a script."""
    return pn.state.curdoc is not None and pn.state.curdoc.session_context is not None


def has_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return is_served()
    return True

"""What runs on a worker: one of our tasks at a time, on all its threads, in touch with the client."""

import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import distributed

from spinscape.errors import InputError
from spinscape.methods.base import METHODS

HEARTBEAT_SECONDS = 0.04

# By the worker's address, since one process may hold several workers.
_turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


@dataclass(eq=False)
class Worker:
    """What a task is given."""

    threads: int
    stop: threading.Event = field(default_factory=threading.Event)
    news: Callable[[], Any] = lambda: None
    """A task may set this. It is called at each heartbeat, and what it returns, unless None, goes to the client."""


class OutOfTouch(InputError):
    """A task was cut short because its worker could not reach the scheduler, as when it is being shut down."""


def prepare() -> str:
    """Do the one-off imports, and say which Spinscape this is."""
    len(METHODS)
    return version("spinscape")


def attend(channel: str, task: Callable[..., Any], item: Any, *data: Any) -> Any:
    """Run a task for as long as the client wants it, which the client shows by keeping the channel's event set.

    Clearing the event frees it on the scheduler, and also stops a task that starts after its client has gone on.
    """
    host, client = distributed.get_worker(), distributed.get_client()
    worker, ended, cut_short = Worker(host.state.nthreads), threading.Event(), threading.Event()
    wanted, queue = distributed.Event(channel, client), distributed.Queue(channel, client)

    def keep_in_touch() -> None:
        with suppress(OSError, RuntimeError):
            while not ended.is_set():
                if not wanted.is_set():
                    worker.stop.set()
                if (news := worker.news()) is not None:
                    queue.put(news)
                ended.wait(HEARTBEAT_SECONDS)
            queue.close()
        if not ended.is_set():
            # Nobody could call the task off any more.
            cut_short.set()
            worker.stop.set()

    # Dask may put a dead worker's task on a busy one. Taking turns keeps the timings of both true.
    with _turns[host.address]:
        threading.Thread(target=keep_in_touch, name="spinscape-heartbeat", daemon=True).start()
        try:
            returned = task(item, worker, *data)
        finally:
            ended.set()
    if cut_short.is_set():
        raise OutOfTouch("The worker lost touch with the scheduler.")
    return returned

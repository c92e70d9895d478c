"""The client's side of a cluster: connecting, handing out tasks, hearing from them and calling them off."""

import logging
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from spinscape.errors import InputError

try:
    import distributed
except ModuleNotFoundError:
    raise InputError("A cluster needs Dask. In Spinscape's source folder, run: pip install '.[dask]'") from None

from spinscape.cluster.worker import HEARTBEAT_SECONDS, OutOfTouch, attend, prepare

MOST_ATTEMPTS = 4
"""How often we hand out a task that the cluster loses. Dask has its own count for tasks whose worker dies."""

_log = logging.getLogger("spinscape")


class Link:
    """One solve's or one sweep's use of a cluster."""

    def __init__(self, client: distributed.Client) -> None:
        self._client, self._channel = client, f"spinscape-{uuid.uuid4().hex}"
        self._wanted = distributed.Event(self._channel, client)
        self._queue = distributed.Queue(self._channel, client)
        self._wanted.set()
        self._changed = threading.Event()
        self._said_empty = False

    def workers(self) -> list[str]:
        addresses = sorted(self._client.nthreads())
        if not addresses and not self._said_empty:
            _log.warning("The cluster has no worker. Waiting for one.")
        self._said_empty = not addresses
        return addresses

    def send(self, data: Any) -> distributed.Future:
        """Put a copy on every worker.

        Dask drops copies that lie idle. If the last goes with its worker, the tasks that need it are cancelled.
        """
        return self._client.scatter([data], broadcast=True, hash=False)[0]

    def submit(self, address: str | None, task: Callable[..., Any], item: Any, *data: Any) -> distributed.Future:
        """`task(item, worker, *data)`, on that worker for as long as it lives, and then on another."""
        placing = {"workers": [address], "allow_other_workers": True} if address else {}
        # Inside a partial, Dask does not search the item for keys and collections.
        bound = partial(attend, self._channel, task, item)
        future = self._client.submit(bound, *data, key=f"spinscape-{uuid.uuid4().hex}", **placing)
        future.add_done_callback(lambda _: self._changed.set())
        return future

    def pause(self, seconds: float = HEARTBEAT_SECONDS) -> None:
        """Wait that long, or until a task ends."""
        self._changed.wait(seconds)
        self._changed.clear()
        self._check_connection()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise _Lost

    def news(self) -> list[Any]:
        return self._queue.get(batch=True)

    def call_off(self) -> None:
        """Ask every task to return what it has."""
        self._wanted.clear()

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self.call_off()
                self._queue.close()

    def map(
        self, task: Callable[..., Any], items: Iterable[Any], stop: threading.Event
    ) -> Iterator[tuple[Any, Any, float]]:
        """Each item with what the task returned or raised, and the seconds since it was sent, as they end.

        A worker is sent an item only when it is free, so that those seconds hold no queueing of our own making.
        """
        waiting = deque((item, 1) for item in items)
        running: dict[str, tuple[Any, int, distributed.Future, float]] = {}
        while (waiting or running) and not stop.is_set():
            workers = self.workers()
            for address in workers:
                if waiting and address not in running and len(running) < len(workers):
                    (item, attempt), sent = waiting.popleft(), time.perf_counter()
                    try:
                        running[address] = item, attempt, self.submit(address, task, item), sent
                    except TypeError as error:
                        yield item, InputError(f"This cannot be sent to a worker: {error.__cause__ or error}"), 0.0
            self.pause()
            ended = []
            for address, (item, attempt, future, sent) in list(running.items()):
                if (returned := outcome_of(future)) is not UNFINISHED:
                    # Trouble with the cluster as a whole is no fault of this item.
                    self._check_connection()
                    if isinstance(returned, CancelledError):
                        raise _Lost
                    del running[address]
                    if isinstance(returned, OutOfTouch) and attempt < MOST_ATTEMPTS:
                        waiting.appendleft((item, attempt + 1))
                    else:
                        ended.append((item, returned, time.perf_counter() - sent))
            yield from ended


UNFINISHED = object()


def outcome_of(future: distributed.Future) -> Any:
    """What the task returned or raised, or UNFINISHED."""
    # A result that died with its worker is "lost", and the scheduler is computing it again.
    if not future.done() or future.status == "lost":
        return UNFINISHED
    try:
        return future.result()
    except distributed.KilledWorker:
        return WorkersDied("Every worker that tried this died.")
    except Exception as error:
        return error


class _Lost(Exception):
    pass


class WorkersDied(InputError):
    """Dask has given up on a task."""


@contextmanager
def connect(given: Any) -> Iterator[Link]:
    """A link through a client, which stays open, or through one of our own to a cluster or an address."""
    with ExitStack() as stack:
        client = given if isinstance(given, distributed.Client) else stack.enter_context(_own_client(given))
        if client.asynchronous or client.status != "running":
            raise InputError(f"The Dask client is {'asynchronous' if client.asynchronous else client.status}.")
        try:
            _check_installations(client)
            link = Link(client)
            stack.callback(link.close)
            yield link
        except Exception as error:
            # A client that has lost its scheduler fails in many ways.
            if client.status != "running" or isinstance(error, _Lost | distributed.comm.CommClosedError):
                raise InputError("The cluster was lost: its scheduler has gone, or cancelled our tasks.") from error
            raise


def _own_client(given: Any) -> distributed.Client:
    address = getattr(given, "scheduler_address", given)
    # Given no address, Dask would start a cluster by itself.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"client must be a Dask client, a cluster or a scheduler's address, not {given!r}.")
    try:
        return distributed.Client(given, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r} ({error}).") from None


def _check_installations(client: distributed.Client) -> None:
    """Fail once and clearly, and not in every task. This also takes one-off imports out of the timings."""
    try:
        versions = {"the scheduler": client.run_on_scheduler(prepare)}
    except ImportError as error:
        versions = {"the scheduler": error}
    answers = client.run(prepare, on_error="return")
    versions |= {f"the worker {address}": answer for address, answer in answers.items()}
    ours = prepare()
    for place, version in versions.items():
        # A worker that has just died does not answer, and will get no work.
        if version != ours and not isinstance(version, OSError):
            raise InputError(f"Spinscape {ours} must be installed on {place}, which has: {version}.")

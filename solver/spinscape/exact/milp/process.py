"""The parent's end of `worker`."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from spinscape.exact.milp import worker as script
from spinscape.runtime.run import CHUNK_SECONDS, Run

Message = tuple[str, Any]


class Worker:
    """A process that starts at once, and takes requests one after another."""

    def __init__(self) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-P", script.__file__]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._process: Any = subprocess.Popen(command, env=environment, **pipes)
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._courier = threading.Thread(target=self._exchange, name="spinscape-milp", daemon=True)
        self._courier.start()

    def send(self, request: dict[str, Any]) -> None:
        self._outbox.put(request)

    def receive(self, seconds: float = 0.0) -> Message:
        """The next message, or ("waiting", None) if none comes in that time."""
        try:
            return self._inbox.get(timeout=seconds)
        except queue.Empty:
            return "waiting", None

    def messages(self, request: dict[str, Any], run: Run) -> Iterator[Message]:
        """What the worker says to a request, until that ends or the run stops."""
        self.send(request)
        while not run.stopped:
            yield (message := self.receive(min(CHUNK_SECONDS, run.remaining)))
            if message[0] in script.ENDINGS:
                return

    def close(self) -> None:
        self._process.kill()
        self._outbox.put(None)
        self._process.wait()
        self._courier.join()
        self._process.stdout.close()
        with suppress(OSError):
            self._process.stdin.close()

    def _exchange(self) -> None:
        try:
            for request in iter(self._outbox.get, None):
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
                kind = ""
                while kind not in script.ENDINGS:
                    kind, value = pickle.load(self._process.stdout)
                    self._inbox.put((kind, value))
        except (EOFError, OSError, pickle.UnpicklingError):
            self._inbox.put(("failed", "its process ended early, perhaps for lack of memory"))

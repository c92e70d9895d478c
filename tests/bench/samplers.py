"""Samplers that do as a test tells them. They are in a module of their own so that other processes can import them."""

import os
import signal
import time
from pathlib import Path

import dimod


class Scripted(dimod.Sampler):
    """Enumerates, and returns the state of each rank in `ranks` in turn (the last from then on)."""

    parameters = {"num_reads": [], "seed": []}  # noqa: RUF012
    properties = {}  # noqa: RUF012

    def __init__(self, *ranks):
        self.ranks, self.calls = ranks or (0,), []

    def sample(self, bqm, num_reads=None, seed=None):
        rank = self.ranks[min(len(self.calls), len(self.ranks) - 1)]
        self.calls.append(num_reads)
        self.before(bqm, seed)
        return dimod.ExactSolver().sample(bqm).slice(rank, rank + 1)

    def before(self, bqm, seed):
        pass


class FailsAtSize(Scripted):
    def __init__(self, size, error=None):
        super().__init__()
        self.size, self.error = size, error or RuntimeError("out of luck")

    def before(self, bqm, seed):
        if len(bqm) == self.size:
            raise self.error


class Logged(Scripted):
    """Appends the process, size and seed of each call to a file. The call numbered `hang_at` in it never returns."""

    def __init__(self, log, hang_at=None):
        super().__init__()
        self.log, self.hang_at = Path(log), hang_at

    def before(self, bqm, seed):
        line = (os.getpid(), len(bqm), seed)
        with self.log.open("a") as log:
            print(*line, file=log)
        if self.hang_at and self.lines()[self.hang_at - 1 : self.hang_at] == [line]:
            time.sleep(600)

    def lines(self):
        text = self.log.read_text() if self.log.exists() else ""
        return [tuple(map(int, line.split())) for line in text.splitlines(keepends=True) if line.endswith("\n")]

    def wait_for_hang(self):
        """The process that hangs."""
        give_up = time.monotonic() + 300
        while len(self.lines()) < self.hang_at:
            assert time.monotonic() < give_up
            time.sleep(0.02)
        return self.lines()[self.hang_at - 1][0]


class Crashes(Scripted):
    def before(self, bqm, seed):
        os.kill(os.getpid(), signal.SIGKILL)

"""Judging work by its estimated cost, before any of it is done."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import param


@dataclass
class Work:
    """A budget in the seconds of one ordinary core. It is spent by a cost model, so a busy machine does as much."""

    seconds: float

    @property
    def spent(self) -> bool:
        return self.seconds <= 0

    @contextmanager
    def share(self, fraction: float) -> Iterator["Work"]:
        """A part of it. What that does not spend comes back."""
        lent = fraction * self.seconds
        yield (part := Work(lent))
        if lent < math.inf:
            self.seconds -= lent - part.seconds


def max_hours_option() -> param.Number:
    doc = "Without a time limit: refuse work that is estimated to take longer, and end a search that does."
    return param.Number(1.0, bounds=(0, None), inclusive_bounds=(False, True), doc=doc)


def duration(seconds: float) -> str:
    if seconds == math.inf:
        return "over 1e280 years"
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.2g} seconds"

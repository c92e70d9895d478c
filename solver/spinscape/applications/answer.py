"""A sample in an application's own terms, and a drawing of it as plain data."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np


def _no_groups() -> np.ndarray:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Picture:
    """Points joined by segments, or else bars. A group is an index into its list of names, and picks a colour.

    Labels and names are the user's text, to be shown as text. There is a label for each point or bar, or none at all.
    """

    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """(k, 2) positions."""
    point_groups: np.ndarray = field(default_factory=_no_groups)
    """(k,) indices into `group_names`."""
    point_labels: tuple[str, ...] = ()
    segments: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))
    """(m, 2) indices into `points`."""
    segment_groups: np.ndarray = field(default_factory=_no_groups)
    """(m,) indices into `segment_group_names`."""
    bar_heights: np.ndarray = field(default_factory=lambda: np.empty(0))
    """(b,) heights, from left to right."""
    bar_groups: np.ndarray = field(default_factory=_no_groups)
    """(b,) indices into `group_names`."""
    bar_labels: tuple[str, ...] = ()
    group_names: tuple[str, ...] = ()
    segment_group_names: tuple[str, ...] = ()
    x_name: str = ""
    """Empty where the axis measures nothing and is best hidden; `y_name` likewise."""
    y_name: str = ""


@dataclass(frozen=True, eq=False)
class Answer:
    """What a sample means."""

    feasible: bool
    """Whether it keeps every constraint of the application."""
    summary: str
    """One sentence."""
    solution: Any = field(repr=False)
    """The tour, colouring, sides, chosen assets or truth values."""
    picture: Picture = field(repr=False)
    broken: tuple[tuple[Hashable, float], ...] = field(default=(), repr=False)
    """The name of each constraint that it breaks, and by how much."""

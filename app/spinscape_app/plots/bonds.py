"""The strokes by which bonds are drawn. A straight one through other sites would pass for their bonds too."""

from typing import NamedTuple

import numpy as np

from spinscape import Problem
from spinscape.families.glasses import lattice_positions

STUB = 0.4
"""The length of half a bond, in lattice spacings."""

# On the page, a step to the next layer, row and column of a lattice.
_DIRECTIONS = np.array([[0.7, 0.7], [0, -1], [1, 0]])
_ARC_PIECES = 6
_MOST_SITES_AVOIDED = 300
_MOST_BONDS_BOWED = 2000
# How near a line must pass to run through a site, in widths of the window.
_NEAR = 0.003


class Strokes(NamedTuple):
    ends: np.ndarray
    """(count, 4): x0, y0, x1, y1."""
    bond: np.ndarray
    """The bond that each is a part of."""


def lattice_side(problem: Problem, positions: np.ndarray) -> int | None:
    """The sites along a side, if the problem is laid out as a square or cubic lattice."""
    side, size = problem.origin.get("size"), len(positions)
    if not isinstance(side, int) or side < 2 or size not in (side**2, side**3):
        return None
    return side if np.array_equal(positions, lattice_positions(side, size)) else None


def lattice_steps(first: np.ndarray, second: np.ndarray, side: int) -> np.ndarray:
    """For bonds that wrap round or join layers, the direction in which they leave the first site. Zero for others."""
    apart = np.subtract(np.unravel_index(second, (side,) * 3), np.unravel_index(first, (side,) * 3)).T
    wrapped = np.where(np.abs(apart) == side - 1, -np.sign(apart), apart) if side > 2 else apart
    leaves_the_page = (wrapped != apart).any(axis=1) | (apart[:, 0] != 0)
    return (wrapped @ _DIRECTIONS) * (leaves_the_page & (np.abs(wrapped).sum(axis=1) == 1))[:, None]


def strokes(
    points: np.ndarray, first: np.ndarray, second: np.ndarray, steps: np.ndarray, bows: np.ndarray, extent: np.ndarray
) -> Strokes:
    """A bond with a step is a stub at each end. One that would run through a site is an arc, and the rest are lines.

    `bows` is +1 or -1 for a bond that is to be an arc to that side in any case. `extent` is the window's.
    """
    start, end, stubbed = points[first], points[second], steps.any(axis=1)
    if len(points) <= _MOST_SITES_AVOIDED and len(first) <= _MOST_BONDS_BOWED:
        bows = np.where(bows == 0, _inward_where_blocked(points / extent, first, second), bows)
    stubs, arcs, lines = map(np.flatnonzero, (stubbed, ~stubbed & (bows != 0), ~stubbed & (bows == 0)))
    bends = _arcs(start[arcs] / extent, end[arcs] / extent, bows[arcs]) * extent
    parts = [
        (start[lines], end[lines], lines),
        (start[stubs], start[stubs] + STUB * steps[stubs], stubs),
        (end[stubs], end[stubs] - STUB * steps[stubs], stubs),
        *((bends[piece], bends[piece + 1], arcs) for piece in range(_ARC_PIECES)),
    ]
    starts, ends, bond = map(np.concatenate, zip(*parts, strict=True))
    return Strokes(np.hstack([starts, ends]).astype(np.float32), bond)


def _inward_where_blocked(points: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For a bond with a site in its way, the side on which the picture's middle lies. Zero for others."""
    if not len(first):
        return np.zeros(0)
    places = points @ (1, 1j)
    spans = (places[second] - places[first])[:, None]
    # Each site as seen along each bond: the real part is the way along it, and the imaginary part the way aside.
    seen = (places - places[first, None]) * np.exp(-1j * np.angle(spans))
    blocked = (np.abs(seen.imag) < _NEAR) & (seen.real > _NEAR) & (seen.real < np.abs(spans) - _NEAR)
    return blocked.any(axis=1) * np.where(seen.imag.mean(axis=1) < 0, -1, 1)


def _arcs(start: np.ndarray, end: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """(pieces + 1, arcs, 2) points along parabolas. Longer ones rise higher, so that those of one row stay apart."""
    along, span = np.linspace(0, 1, _ARC_PIECES + 1)[:, None, None], end - start
    rise = sides * np.minimum(0.25, 0.04 + 0.02 / np.maximum(np.hypot(*span.T), 1e-9))
    return start + along * span + 4 * along * (1 - along) * rise[:, None] * span[:, ::-1] * (-1, 1)

"""What to draw of a problem within a window, as plain arrays of a bounded size however large the problem is.

Making a scene chooses the sites and bonds. Colouring it by a state is then cheap enough for every live frame.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import scipy.sparse

from spinscape import Problem
from spinscape_app.plots import bonds
from spinscape_app.plots.positions import site_positions, term_links
from spinscape_app.ui import palette

Window = tuple[float, float, float, float]
"""Left, bottom, right, top."""
Columns = dict[str, np.ndarray]

MOST_POINTS = 12_000
MOST_BONDS = 7_200
_MOST_BOND_LENGTH = 120  # in widths of the window: more ink than this hides the spins
_FEW_BONDS = 600  # drawn however long they are
_MOST_BONDS_COUNTED = 2_000_000
_MOST_RASTERISED = 1_000_000
_MOST_PIXELS = 400
_MOST_MATRIX_ROWS = 250
_MOST_NAMES = 24


def _empty(*names: str) -> Columns:
    return {name: np.empty(0, np.float32) for name in names}


@dataclass(frozen=True, eq=False)
class Frame:
    """The layers of one picture, bottom first. Any of them may be empty."""

    image: np.ndarray = field(default_factory=lambda: np.full((2, 2), np.nan, np.float32))
    """Values in [-1, 1] that cover the scene's `image_window`, bottom row first."""
    bonds: Columns = field(default_factory=lambda: _empty("x0", "y0", "x1", "y1"))
    frustrated: Columns = field(default_factory=lambda: _empty("x0", "y0", "x1", "y1"))
    sites: Columns = field(default_factory=lambda: _empty("x", "y", "site", "spin", "size"))
    changed: Columns = field(default_factory=lambda: _empty("x", "y", "size"))


class Scene:
    """Sites as dots, at `points`. Subclasses add what lies beneath them."""

    image_colours: tuple[str, ...] = (palette.DOWN, palette.NEUTRAL, palette.UP)
    note = ""
    """What is left out, for a caption."""
    red_name: str | None = None
    """What a red bond is, if bonds are drawn."""
    partial = False
    """Whether a smaller window would show more."""
    signs: tuple[int, ...] = ()
    """Those of the bonds' weights, where the bonds are few enough to show their sign and strength."""
    names: list[str] | None = None
    """The sites' labels, where there are few enough to write beside them."""

    def __init__(self, window: Window, sites: np.ndarray, points: np.ndarray, dot_size: float) -> None:
        self.window = self.image_window = window
        self.sites, self.points, self.dot_size = sites, points.astype(np.float32), dot_size

    def frame(self, state: np.ndarray | None, other: np.ndarray | None = None) -> Frame:
        """The picture of a state, or of the bare problem, with rings where `other` differs."""
        raise NotImplementedError

    def count(self, state: np.ndarray) -> str:
        """A sentence on how many bonds are red in a state, whether or not they are all drawn."""
        return ""

    def _spins(self, state: np.ndarray | None) -> np.ndarray:
        """+1 or -1 at each of the scene's sites, and 0 without a state."""
        return np.zeros(len(self.sites), np.int8) if state is None else 2 * (state[self.sites] > 0).view(np.int8) - 1

    def _dots(self, spins: np.ndarray) -> Columns:
        x, y = np.ascontiguousarray(self.points.T)
        sizes = np.full(len(x), self.dot_size, np.float32)
        return {"x": x, "y": y, "site": self.sites.astype(np.int32), "spin": spins, "size": sizes}

    def _rings(self, state: np.ndarray | None, other: np.ndarray | None) -> Columns:
        if state is None or other is None:
            return _empty("x", "y", "size")
        differing = np.flatnonzero((state[self.sites] > 0) != (other[self.sites] > 0))
        x, y = np.ascontiguousarray(self.points[_thinned(differing, MOST_POINTS)].T)
        return {"x": x, "y": y, "size": np.full(len(x), 1.25 * self.dot_size + 2, np.float32)}


class GraphScene(Scene):
    """Few enough sites to draw each, with their bonds or a fair sample of them.

    A bond is red where it adds to the energy: a frustrated one between spins, or a positive one whose bits are all 1.
    """

    def __init__(
        self, problem: Problem, window: Window, sites: np.ndarray, points: np.ndarray, side: int | None
    ) -> None:
        super().__init__(
            window, sites, points, float(np.clip(260 / math.sqrt(len(sites) + 1), 3, 20 if len(sites) <= 36 else 13))
        )
        self._model = model = problem.polynomial
        self.red_name = "adds energy" if model.binary else "frustrated"
        if model.size <= _MOST_NAMES:
            self.names = [str(problem.labels[int(site)]) for site in sites]
        pairs = scipy.sparse.triu(model.couplings.matrix()[sites][:, sites], format="coo")
        pairs.eliminate_zeros()
        place = np.full(model.size, -1, np.int32)
        place[sites] = np.arange(len(sites))
        first, second, term = term_links(model.terms)
        inside = (place[first] >= 0) & (place[second] >= 0) & (model.terms.weights[term] != 0)
        self._first, self._second = np.r_[pairs.row, place[first[inside]]], np.r_[pairs.col, place[second[inside]]]
        self._weights = np.r_[pairs.data, model.terms.weights[term[inside]]]
        self._term = np.r_[np.full(pairs.nnz, -1, np.int32), term[inside]]
        # A higher-order term is drawn as several links, and counted by its first.
        self._counted = np.flatnonzero((self._term < 0) | (np.diff(self._term, prepend=-1) != 0))
        self._choose_bonds(side)

    def _choose_bonds(self, side: int | None) -> None:
        """At random, since a choice by strength would leave out the frustrated ones, which tend to be weak."""
        total = len(self._weights)
        drawn = np.random.default_rng(0).choice(total, min(total, MOST_BONDS), replace=False)
        first, second, term = self._first[drawn], self._second[drawn], self._term[drawn]
        extent = np.subtract(self.window[2:], self.window[:2])
        steps = bonds.lattice_steps(self.sites[first], self.sites[second], side) if side else np.zeros((len(drawn), 2))
        # A term's links would hide the couplings of the same sites, and those of the next term along a chain.
        ends, bond = bonds.strokes(self.points, first, second, steps, (term >= 0) * (term % 2 * 2 - 1), extent)
        lengths = np.bincount(bond, np.hypot(*((ends[:, :2] - ends[:, 2:]) / extent).T))
        self._drawn = drawn[: max(_FEW_BONDS, np.count_nonzero(np.cumsum(lengths) <= _MOST_BOND_LENGTH))]
        self._strokes = bonds.Strokes(ends[bond < len(self._drawn)], bond[bond < len(self._drawn)])
        self.partial = len(self._drawn) < total
        self._looks: Columns = {}
        if 0 < total <= _FEW_BONDS:
            weights = self._weights[self._drawn[self._strokes.bond]]
            widest = float(np.clip(30 / math.sqrt(total), 1, 3.5))
            self.signs = tuple(np.unique(np.sign(weights)).astype(int).tolist())
            self._looks = {
                "line_width": (0.7 + widest * np.abs(weights / np.abs(weights).max())).astype(np.float32),
                "line_dash": np.where(weights > 0, "dashed", "solid").astype(object),
            }
        notes = [f"A random {len(self._drawn):,} of {total:,} bonds are drawn; zoom for more."] if self.partial else []
        if steps.any():
            layers = " or joins layers" * bool(steps.all(axis=1).any())
            notes.append(f"A bond that wraps round{layers} is a stub at each end.")
        self.note = " ".join(notes)

    def frame(self, state: np.ndarray | None, other: np.ndarray | None = None) -> Frame:
        red = np.zeros(len(self._drawn), bool) if state is None else self._add_energy(state, self._drawn)
        return Frame(
            bonds=self._segments(slice(None)),
            frustrated=self._segments(red[self._strokes.bond]),
            sites=self._dots(self._spins(state)),
            changed=self._rings(state, other),
        )

    def count(self, state: np.ndarray) -> str:
        if not 0 < len(self._counted) <= _MOST_BONDS_COUNTED:
            return ""
        red = np.count_nonzero(self._add_energy(state, self._counted))
        things = "terms" if len(self._model.terms) else "pairs" if self._model.binary else "bonds"
        where = " in view" * (len(self.sites) < self._model.size)
        verbs = ("adds energy", "add energy") if self._model.binary else ("is frustrated", "are frustrated")
        return f"{red:,} of {len(self._counted):,} {things}{where} {verbs[int(red != 1)]}."

    def _add_energy(self, state: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Whether the term of each of these links is positive in a state."""
        values, term = state[self.sites], self._term[chosen]
        products = values[self._first[chosen]] * values[self._second[chosen]]
        if (higher := term >= 0).any():
            terms = self._model.terms
            starts, degrees = terms.starts[term[higher]], terms.starts[term[higher] + 1] - terms.starts[term[higher]]
            offsets = np.cumsum(degrees) - degrees
            factors = state[terms.sites[np.repeat(starts - offsets, degrees) + np.arange(degrees.sum())]]
            products[higher] = np.multiply.reduceat(factors > 0 if terms.binary else factors, offsets)
        return self._weights[chosen] * products > 0

    def _segments(self, chosen: np.ndarray | slice) -> Columns:
        ends = dict(zip(("x0", "y0", "x1", "y1"), np.ascontiguousarray(self._strokes.ends[chosen].T), strict=True))
        return ends | {name: column[chosen] for name, column in self._looks.items()}


class RasterScene(Scene):
    """Too many sites to send to a browser: each pixel shows the mean of its spins."""

    note = "Each pixel averages its spins; zoom in for single spins and bonds."
    partial = True

    def __init__(self, window: Window, sites: np.ndarray, points: np.ndarray) -> None:
        import datashader

        super().__init__(window, sites, points, dot_size=1)
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        high = np.where(high > low, high, low + 1)
        self.image_window = (float(low[0]), float(low[1]), float(high[0]), float(high[1]))
        # No finer than the sites themselves, or empty pixels would stripe the picture.
        side = min(_MOST_PIXELS, math.isqrt(len(sites)))
        width, height = (min(side, len(np.unique(axis))) for axis in self.points.T)
        self._canvas = datashader.Canvas(width, max(height, 2), self.image_window[::2], self.image_window[1::2])
        self._mean_spin = datashader.mean("spin")
        self._table = pd.DataFrame(self.points, columns=["x", "y"])

    def frame(self, state: np.ndarray | None, other: np.ndarray | None = None) -> Frame:
        table = self._table.assign(spin=self._spins(state).astype(np.float32))
        means = self._canvas.points(table, "x", "y", self._mean_spin)
        return Frame(image=means.to_numpy().astype(np.float32), changed=self._rings(state, other))


class MatrixScene(Scene):
    """A dense problem: the heat map of each pair's energy, above a row of its spins."""

    image_colours = (palette.DOWN, "#8a93a000", palette.FRUSTRATED)

    def __init__(self, problem: Problem, window: Window) -> None:
        size = problem.num_variables
        left, bottom, right, top = window
        columns, rows = _indices_between(left, right, size), _indices_between(size - 1 - top, size - 1 - bottom, size)
        sites, self._rows = _thinned(columns, _MOST_MATRIX_ROWS), _thinned(rows, _MOST_MATRIX_ROWS)[::-1]
        points = np.column_stack([sites, np.full(len(sites), -0.5 - 0.03 * size)])
        super().__init__(window, sites, points, float(np.clip(400 / len(sites), 4, 14)))
        self.image_window = (columns[0] - 0.5, size - 1.5 - rows[-1], columns[-1] + 0.5, size - 0.5 - rows[0])
        block = problem.polynomial.couplings.matrix()[self._rows][:, sites].toarray()
        scale = np.quantile(np.abs(block[block != 0]), 0.98) if block.any() else 1
        self._block = np.clip(block / scale, -1, 1).astype(np.float32)
        self.note = "Each cell is a pair's term in the energy: blue is negative and red positive."
        self.note += " Higher-order terms are not drawn." * bool(len(problem.polynomial.terms))
        if len(sites) < len(columns):
            self.note += f" {len(sites)} of {len(columns):,} variables are drawn; zoom in for the rest."
            self.partial = True

    def frame(self, state: np.ndarray | None, other: np.ndarray | None = None) -> Frame:
        image = self._block if state is None else self._block * np.outer(state[self._rows], state[self.sites])
        return Frame(image=image, sites=self._dots(self._spins(state)), changed=self._rings(state, other))


def scene_of(problem: Problem, window: Window | None = None) -> Scene:
    """The scene that suits a problem, or the part of it within a window."""
    problem.unconstrained_model("A picture of spins and bonds")
    positions, size = site_positions(problem), problem.num_variables
    if positions is None:
        return MatrixScene(problem, window or (-0.5, -0.5 - 0.06 * size, size - 0.5, size - 0.5))
    side = bonds.lattice_side(problem, positions)
    window = window or _around(positions, least_margin=1.25 * bonds.STUB if side else 0)
    x, y = positions.T
    sites = np.flatnonzero((x >= window[0]) & (y >= window[1]) & (x <= window[2]) & (y <= window[3]))
    if len(sites) <= MOST_POINTS:
        return GraphScene(problem, window, sites, positions[sites], side)
    sites = _thinned(sites, _MOST_RASTERISED)
    return RasterScene(window, sites, positions[sites])


def _around(positions: np.ndarray, least_margin: float) -> Window:
    if not len(positions):
        return (-1, -1, 1, 1)
    low, high = positions.min(axis=0).astype(float), positions.max(axis=0).astype(float)
    margin = np.where(high > low, (high - low) * (0.015 + 0.25 / math.sqrt(len(positions) + 8)), 1)
    margin = np.maximum(margin, least_margin)
    return (*(low - margin).tolist(), *(high + margin).tolist())


def _indices_between(low: float, high: float, size: int) -> np.ndarray:
    """The indices in a range, and never fewer than two."""
    first = int(np.clip(round(low), 0, size - 2))
    return np.arange(first, int(np.clip(round(high), first + 1, size - 1)) + 1)


def _thinned(indices: np.ndarray, most: int) -> np.ndarray:
    return indices if len(indices) <= most else indices[np.linspace(0, len(indices) - 1, most).round().astype(int)]

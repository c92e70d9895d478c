"""Cheap tests of whether a model holds penalties, on a sample of its couplings."""

import numpy as np

from spinscape.model import Couplings, Model

_SITES, _NEIGHBOURS = 12, 16
# A site in six rows has this share of its heavy neighbours in any one of them. Without fields only balanced rows are
# possible, and those are few and long.
_CLOSED, _CLOSED_WITHOUT_FIELDS = 0.15, 0.9
_NO_CHANCE, _NO_CHANCE_ALONE = 0.9, 8


def has_row_triangles(model: Model) -> bool:
    """Whether heavy couplings close into triangles that are all frustrated, as those within one row are."""
    closed = _CLOSED_WITHOUT_FIELDS if model.flip_symmetric else _CLOSED
    sites = range(0, model.size, model.size // _SITES | 1)
    frustrated, triangles, others = np.array([_triangles(model.couplings, site) for site in sites]).reshape(-1, 3).T
    # In a glass half are frustrated, so a site with few may have only such ones by chance.
    fewest = 1 if frustrated.sum() >= _NO_CHANCE * triangles.sum() else _NO_CHANCE_ALONE
    in_rows = frustrated >= np.maximum(closed * others, 0.9 * triangles).clip(fewest)
    return bool(4 * in_rows.sum() >= max(1, len(sites)))


def _triangles(couplings: Couplings, site: int) -> tuple[int, int, int]:
    """How many other heavy couplings close a frustrated triangle with the heaviest, close any, and there are."""
    neighbours, weights = _row(couplings, site)
    sizes = np.abs(weights)
    if np.count_nonzero(sizes) < 2:
        return 0, 0, 0
    heaviest, least = sizes.argmax(), np.sort(sizes)[-_NEIGHBOURS:][0]
    others = np.flatnonzero((sizes >= max(least, sizes[heaviest] / 16)) & (neighbours != neighbours[heaviest]))
    beyond, closing = _row(couplings, neighbours[heaviest])
    places = np.searchsorted(beyond, neighbours[others]).clip(max=len(beyond) - 1)
    closing = np.where(beyond[places] == neighbours[others], closing[places], 0)
    frustration = (np.sign(weights[heaviest]) * np.sign(weights[others]) * closing)[8 * abs(closing) >= sizes[others]]
    return int(np.count_nonzero(frustration > 0)), len(frustration), len(others)


def _row(couplings: Couplings, site: int) -> tuple[np.ndarray, np.ndarray]:
    entries = slice(couplings.starts[site], couplings.starts[site + 1])
    return couplings.neighbours[entries], couplings.weights[entries]

"""Cheap tests of whether a model holds penalties, on a sample of its couplings."""

import numpy as np

from spinscape.model import Couplings, Model

_SITES, _NEIGHBOURS = 12, 16
# A site in six rows has this share of its heavy neighbours in any one of them. Without fields only balanced rows are
# possible, and those are few and long.
_CLOSED, _CLOSED_WITHOUT_FIELDS = 0.15, 0.9


def has_row_triangles(model: Model) -> bool:
    """Whether heavy couplings close into triangles that are all frustrated, as those within one row are."""
    closed = _CLOSED_WITHOUT_FIELDS if model.flip_symmetric else _CLOSED
    sites = range(0, model.size, model.size // _SITES | 1)
    return 4 * sum(_lies_in_a_row(model.couplings, site, closed) for site in sites) >= len(sites)


def _lies_in_a_row(couplings: Couplings, site: int, closed: float) -> bool:
    neighbours, weights = _row(couplings, site)
    sizes = np.abs(weights)
    if np.count_nonzero(sizes) < 2:
        return False
    heaviest, least = sizes.argmax(), np.sort(sizes)[-_NEIGHBOURS:][0]
    others = np.flatnonzero((sizes >= max(least, sizes[heaviest] / 16)) & (neighbours != neighbours[heaviest]))
    beyond, closing = _row(couplings, neighbours[heaviest])
    places = np.searchsorted(beyond, neighbours[others]).clip(max=len(beyond) - 1)
    closing = np.where(beyond[places] == neighbours[others], closing[places], 0)
    frustration = (np.sign(weights[heaviest]) * np.sign(weights[others]) * closing)[8 * abs(closing) >= sizes[others]]
    frustrated = np.count_nonzero(frustration > 0)
    return bool(frustrated >= max(1, closed * len(others), 0.9 * len(frustration)))


def _row(couplings: Couplings, site: int) -> tuple[np.ndarray, np.ndarray]:
    entries = slice(couplings.starts[site], couplings.starts[site + 1])
    return couplings.neighbours[entries], couplings.weights[entries]

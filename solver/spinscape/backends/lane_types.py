"""The narrowest number type in which a model can be annealed: narrower lanes mean more replicas a register."""

import numpy as np

from spinscape.kernels.jit import lean_kernel
from spinscape.model import Model

_SAMPLED = 4096
_PIECE = 8192


def lane_type(model: Model) -> tuple[np.dtype, float]:
    """The narrowest type that resolves the weights, and the weight that its 1 stands for."""
    terms = model.terms
    term_weights = np.abs(terms.weights) / (2 if terms.binary else 1)
    reach, addends = np.abs(model.linear), model.couplings.degrees
    smallest = min(reach.min(where=reach > 0, initial=np.inf), term_weights.min(where=term_weights > 0, initial=np.inf))
    smallest = min(smallest, _add_magnitudes(model.couplings.arrays, reach))
    if len(terms):
        reach += np.bincount(terms.sites, np.repeat(term_weights, terms.degrees), model.size)
        addends += np.bincount(terms.sites, minlength=model.size)
    if smallest == np.inf:
        return np.dtype(np.int8), 1.0
    greatest_field, parts = float(reach.max()), (model.linear, model.couplings.weights, term_weights)

    # Weights that are all multiples of one grain are held exactly. Try the smallest weight and simple parts of it.
    for divisor in (1, 2, 3, 4):
        grain = float(smallest) / divisor
        if greatest_field < 32_000 * grain and all(_multiples(part, grain) for part in parts):
            return np.dtype(np.int8 if greatest_field < 126.5 * grain else np.int16), grain

    # Rounding moves a weight by half a grain at most, which annealing does not feel while most weights span many.
    room = 32_000 - int(addends.max()) // 2
    if room > 0 and _share_below(model, 16 * greatest_field / room) < 0.15:
        # A power of two keeps whole numbers and ties exact.
        return np.dtype(np.int16), float(2 ** np.ceil(np.log2(greatest_field / room)))
    return float_type(model, greatest_field), greatest_field


def float_type(model: Model, greatest_field: float | None = None) -> np.dtype:
    """Single precision, unless its rounding would drown a noticeable share of the weights."""
    in_range = greatest_field is not None or 1e-20 < model.largest_weight < 1e20
    drowned = _share_below(model, 1e-5 * (greatest_field or model.largest_weight)) > 0.01
    return np.dtype(np.float32 if in_range and not drowned else np.float64)


def _multiples(values: np.ndarray, grain: float) -> bool:
    # In pieces, since the first nearly always settles it.
    for first in range(0, len(values), _PIECE):
        ratios = values[first : first + _PIECE].astype(np.float64) / grain
        if np.abs(ratios - np.rint(ratios)).max() > 1e-6:
            return False
    return True


def _share_below(model: Model, limit: float) -> float:
    """Of the weights that are not zero, judged by a sample."""
    stride = model.nonzeros // _SAMPLED | 1
    sizes = np.abs(
        np.concatenate([model.linear[::stride], model.couplings.weights[::stride], model.terms.weights[::stride]])
    )
    return float(np.mean(sizes[sizes > 0] < limit)) if sizes.any() else 0.0


@lean_kernel
def _add_magnitudes(couplings: tuple, totals: np.ndarray) -> float:
    """Add each row's absolute weights to its total. Returns the smallest that is not zero."""
    starts, _, weights = couplings
    smallest = np.inf
    for row in range(len(totals)):
        total = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            size = abs(np.float64(weights[entry]))
            total += size
            if 0 < size < smallest:
                smallest = size
        totals[row] += total
    return smallest

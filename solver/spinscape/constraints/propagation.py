"""What the rows imply for the variables' bounds, and the bounds for the rows. No feasible state is ever cut off."""

import numpy as np

from spinscape.constraints.rows import Products, Rows

_MOST_PASSES = 30
# A term beyond this counts as infinite: taking it out of a sum again would leave only rounding.
_HUGE = 1e14
_MARGIN = 1e-11


def product_ranges(products: Products, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest that each weighted product can be."""
    ends = np.array([lower, upper], np.float64)
    corners = (ends[:, None, products.first] * ends[None, :, products.second]).reshape(4, -1)
    least = np.where(products.first == products.second, corners.min(axis=0).clip(0), corners.min(axis=0))
    weighted = products.weights * np.array([least, corners.max(axis=0)])
    return weighted.min(axis=0), weighted.max(axis=0)


def activity_ranges(rows: Rows, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest that each row's left side can be."""
    owners, least, most = _term_ranges(rows, lower, upper)
    return np.bincount(owners, least, len(rows)), np.bincount(owners, most, len(rows))


def tightened(rows: Rows, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray] | int:
    """Narrower bounds on whole variables, or the number of a hard row that cannot hold within them."""
    lower, upper = lower.astype(np.float64), upper.astype(np.float64)
    products, linear = rows.products, rows.matrix.nnz
    columns, weights = rows.matrix.indices, rows.matrix.data
    is_square = products.first == products.second
    for _ in range(_MOST_PASSES):
        owners, least, most = _term_ranges(rows, lower, upper)
        before = lower.copy(), upper.copy()
        for sign, side, lows in ((1, rows.upper, least), (-1, -rows.lower, -most)):
            room, impossible = _room(np.where(rows.hard, side, np.inf), owners, lows)
            if impossible.any():
                return int(impossible.argmax())
            limits, rising = room[:linear] / (sign * weights), sign * weights > 0
            np.minimum.at(upper, columns[rising], np.floor(limits[rising]))
            np.maximum.at(lower, columns[~rising], np.ceil(limits[~rising]))
            capped = is_square & (sign * products.weights > 0)
            radii = np.floor(np.sqrt((room[linear:][capped] / np.abs(products.weights[capped])).clip(0)) + 1e-9)
            np.minimum.at(upper, products.first[capped], radii)
            np.maximum.at(lower, products.first[capped], -radii)
        if (crossed := lower > upper).any():
            holds_one = crossed[np.concatenate([columns, products.first])] & rows.hard[owners]
            return int(owners[holds_one.argmax()])
        # Bounds that creep a little in each pass are not worth following.
        if not (upper - lower <= 0.95 * (before[1] - before[0]) - 0.01).any():
            break
    return lower.astype(np.int64), upper.astype(np.int64)


def _term_ranges(rows: Rows, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each linear term and then each product: its row, and the least and the greatest that it can be."""
    ends = rows.matrix.data * lower[rows.matrix.indices], rows.matrix.data * upper[rows.matrix.indices]
    least, most = product_ranges(rows.products, lower, upper)
    owners = np.concatenate([rows.row_of_entry, rows.products.rows])
    return owners, np.concatenate([np.minimum(*ends), least]), np.concatenate([np.maximum(*ends), most])


def _room(sides: np.ndarray, owners: np.ndarray, lows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most that each term can be with the others of its row at their least, and the rows that cannot hold."""
    unbounded = lows < -_HUGE
    finite = np.where(unbounded, 0.0, lows)
    open_terms = np.bincount(owners, unbounded, len(sides))
    margin = _MARGIN * (
        np.bincount(owners, np.abs(finite), len(sides)) + np.abs(np.nan_to_num(sides, posinf=0, neginf=0))
    )
    spare = sides - np.bincount(owners, finite, len(sides)) + margin
    room = np.where(open_terms[owners] > unbounded, np.inf, spare[owners] + finite)
    return room, (spare < 0) & (open_terms == 0)

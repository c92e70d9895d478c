"""A presolved model as the records that the repair chains' kernel walks over."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse

from spinscape.constraints.model import ConstrainedModel
from spinscape.constraints.rows import RELATIVE_TOLERANCE
from spinscape.methods.constrained.slacks import Slack, find_slacks

BIT, INTEGER, DEPENDENT, IDLE = range(4)
"""A variable's role. A dependent one, such as a start time, is always as near its rest as its rows allow."""
PLAIN, SOFT, SQUARED, TABLED = range(4)
"""What a row adds to the energy."""
# Integers stay within this of their start, so that sums stay exact.
_REACH = 2.0**40
_LARGEST_BITMAP = 16_384


def _record(floats: str, integers: str, counters: str = "") -> np.dtype:
    kinds = {"f8": floats, "i8": counters, "i4": integers}
    return np.dtype([(name, kind) for kind, names in kinds.items() for name in names.split()], align=True)


VARIABLE = _record(
    "value lower upper square moved best",
    "role rest first last first_link last_link first_term last_term coupled queued updates unsaved",
    "mark",
)
"""`first` and `last` bound its entries. `moved` is its change in the move numbered `mark`. `rest` is -1 or 1."""
ROW = _record(
    "activity lower upper weight unit reach cost activity_before give soft_lower soft_upper price",
    "kind table head first lowering either last end place",
    "mark",
)
"""Its slots run from `first`: bits whose flip raises the activity; from `lowering`, bits whose flip lowers it; from
`either`, entries that may do both; and from `last` to `end`, dependent variables. `head` is the dependent variable
that gives way to it, or -1, and `give` what one step of that does. `place` is its place among the violated rows, or -1.
`cost` is what the move numbered `mark` has cost in it."""
ENTRY = _record("coefficient square", "row variable slot sided")
"""In a quadratic row, `coefficient` follows the other variables' values."""
LINK = _record("weight", "entry")


class Shared(NamedTuple):
    """What every walker reads and none writes."""

    links: np.ndarray
    """For each variable, the entries whose coefficients it changes."""
    pair_starts: np.ndarray
    neighbours: np.ndarray
    pair_weights: np.ndarray
    pair_bitmap: np.ndarray
    """(variables, words, 2): which neighbours each word holds, and where their weights start. Empty if too large."""
    terms_of: np.ndarray
    term_starts: np.ndarray
    term_sites: np.ndarray
    term_weights: np.ndarray
    tables: np.ndarray
    movable: np.ndarray
    """The variables that a move may start from."""
    dependents: np.ndarray
    priced: np.ndarray
    """The dependent variables that have a cost, such as a makespan."""


@dataclass(frozen=True, eq=False)
class Layout:
    model: ConstrainedModel
    shared: Shared
    variables: np.ndarray
    rows: np.ndarray
    entries: np.ndarray
    slacks: list[Slack]

    @classmethod
    def of(cls, model: ConstrainedModel) -> Self:
        slacks, objective = find_slacks(model), model.objective
        variables = np.zeros(model.size, VARIABLE)
        centre = np.clip(0, model.lower, model.upper)
        variables["lower"], variables["upper"] = (
            model.lower.clip(centre - _REACH),
            model.upper.clip(None, centre + _REACH),
        )
        variables["role"], variables["square"] = np.where(model.bits, BIT, INTEGER), model.squares
        variables["coupled"] = objective.couplings.degrees
        for slack in slacks:
            variables["role"][slack.variables] = IDLE

        entries, links = _entries(model, variables)
        rows, tables = _rows(model, slacks)
        order = np.argsort(objective.terms.sites, kind="stable")
        _set_ranges(variables, "_term", objective.terms.sites[order])
        _mark_dependents(model, variables, rows, entries)
        roles, pairs, terms = variables["role"], objective.couplings, objective.terms
        entries["sided"] = (roles[entries["variable"]] == BIT) & model.rows.is_linear[entries["row"]]
        _divide_slots(rows, entries, roles[entries["variable"]] == DEPENDENT)
        shared = Shared(
            links,
            pairs.starts,
            pairs.neighbours,
            pairs.weights.astype(np.float64),
            _bitmap(model),
            np.repeat(np.arange(len(terms)), terms.degrees)[order],
            *terms.arrays[:3],
            tables,
            np.flatnonzero(roles <= INTEGER),
            np.flatnonzero(roles == DEPENDENT),
            np.flatnonzero((roles == DEPENDENT) & ((objective.linear != 0) | (model.squares != 0))),
        )
        return cls(model, shared, variables, rows, entries, slacks)

    @property
    def sweep_work(self) -> int:
        """The numbers that trying each variable once reads."""
        return len(self.entries) + 10 * self.model.size

    @cached_property
    def row_scales(self) -> np.ndarray:
        """What one step typically changes each row by: the geometric mean of its coefficients."""
        rows = self.model.rows
        owners = np.concatenate([rows.row_of_entry, rows.products.rows])
        logs = np.log(np.abs(np.concatenate([rows.matrix.data, rows.products.weights])))
        return np.exp(np.bincount(owners, logs, len(rows)) / np.bincount(owners, minlength=len(rows)).clip(1))

    def completed(self, values: np.ndarray) -> np.ndarray:
        """With the best values for the slacks, which the kernel leaves out."""
        values = values.astype(np.int64)
        if self.slacks:
            values[self.variables["role"] == IDLE] = 0
            activities = self.model.rows.activities(values[None])[0]
            for slack in self.slacks:
                place = min(max(activities[slack.row] - slack.lowest, 0), len(slack.costs) - 1)
                values[slack.variables] = slack.values[int(place)]
        return values


def _set_ranges(variables: np.ndarray, suffix: str, ascending_owners: np.ndarray) -> None:
    starts = np.searchsorted(ascending_owners, np.arange(len(variables) + 1))
    variables["first" + suffix], variables["last" + suffix] = starts[:-1], starts[1:]


def _entries(model: ConstrainedModel, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An entry for each variable in each row, by variable; and the links between entries that products make."""
    rows, products = model.rows, model.rows.products
    owners = np.concatenate([rows.row_of_entry, products.rows, products.rows])
    columns = np.concatenate([rows.matrix.indices, products.first, products.second])
    weights = np.concatenate([rows.matrix.data, np.zeros(2 * len(products))])
    kept = variables["role"][columns] != IDLE
    matrix = scipy.sparse.coo_array((weights[kept], (owners[kept], columns[kept])), rows.matrix.shape).tocsc()
    entries = np.zeros(matrix.nnz, ENTRY)
    entries["row"], entries["coefficient"] = matrix.indices, matrix.data
    entries["variable"] = np.repeat(np.arange(model.size), np.diff(matrix.indptr))
    _set_ranges(variables, "", entries["variable"])

    keys = entries["variable"].astype(np.int64) * len(rows) + entries["row"]
    movers, others = (
        np.concatenate([products.first, products.second]),
        np.concatenate([products.second, products.first]),
    )
    moved, order = np.searchsorted(keys, others * len(rows) + np.tile(products.rows, 2)), np.argsort(movers)
    links = np.zeros(len(movers), LINK)
    links["entry"], links["weight"] = moved[order], np.tile(products.weights, 2)[order]
    _set_ranges(variables, "_link", movers[order])
    is_square = products.first == products.second
    np.add.at(entries["square"], moved[: len(products)][is_square], products.weights[is_square])
    return entries, links


def _rows(model: ConstrainedModel, slacks: list[Slack]) -> tuple[np.ndarray, np.ndarray]:
    given = model.rows
    rows = np.zeros(len(given), ROW)
    sides = np.nan_to_num([given.lower, given.upper], posinf=0, neginf=0)
    allowed = np.where(given.whole, 0, RELATIVE_TOLERANCE * np.abs(sides).max(axis=0).clip(_largest_weights(model)))
    rows["lower"] = np.where(given.hard, given.lower - allowed, -np.inf)
    rows["upper"] = np.where(given.hard, given.upper + allowed, np.inf)
    rows["soft_lower"], rows["soft_upper"], rows["head"] = given.lower, given.upper, -1
    rows["kind"], rows["price"] = np.where(given.hard, PLAIN, SOFT + given.squared), given.weights
    start = 0
    for slack in slacks:
        row = rows[slack.row]
        row["kind"], row["table"] = TABLED, start
        row["lower"], row["upper"] = slack.lowest, slack.lowest + len(slack.costs) - 1
        start += len(slack.costs)
    return rows, np.concatenate([np.empty(0), *(slack.costs for slack in slacks)])


def _largest_weights(model: ConstrainedModel) -> np.ndarray:
    largest = np.zeros(len(model.rows))
    np.maximum.at(largest, model.rows.row_of_entry, np.abs(model.rows.matrix.data))
    return largest


def _mark_dependents(model: ConstrainedModel, variables: np.ndarray, rows: np.ndarray, entries: np.ndarray) -> None:
    """Integers whose best values follow from the other variables: each would rather be at one end, and no row leaves
    a choice of which one gives way. Start times, makespans and the ranks that forbid subtours are of this kind.
    """
    linear, row, owner = model.objective.linear, entries["row"], entries["variable"]
    rest = np.where(linear < 0, 1, -1)
    rising_square = (model.squares > 0) & (linear >= 0) & (model.lower >= 0)
    chosen = (variables["role"] == INTEGER) & (variables["coupled"] == 0) & ((model.squares == 0) | rising_square)
    chosen &= np.abs(np.where(rest < 0, model.lower, model.upper)) < _REACH
    one_sided = (np.isinf(rows["lower"]) != np.isinf(rows["upper"])) & (rows["kind"] == PLAIN) & model.rows.is_linear
    chosen[owner[~one_sided[row]]] = False
    # Leaving its rest helps the row.
    helps = chosen[owner] & ((entries["coefficient"] * rest[owner] < 0) == np.isinf(rows["upper"])[row])
    chosen[owner[helps & (np.bincount(row, helps, len(rows)) > 1)[row]]] = False
    helps &= chosen[owner]
    rows["head"][row[helps]], rows["give"][row[helps]] = owner[helps], np.abs(entries["coefficient"][helps])
    variables["role"][chosen], variables["rest"] = DEPENDENT, rest


def _divide_slots(rows: np.ndarray, entries: np.ndarray, dependent: np.ndarray) -> None:
    def count(which: np.ndarray | None) -> np.ndarray:
        return np.bincount(entries["row"], which, len(rows)).astype(np.int64)

    rows["end"] = np.cumsum(count(None))
    rows["first"], rows["last"] = rows["end"] - count(None), rows["end"] - count(dependent)
    rows["either"] = rows["first"] + count(entries["sided"])


def _bitmap(model: ConstrainedModel) -> np.ndarray:
    couplings = model.objective.couplings
    if not len(couplings) or model.size > _LARGEST_BITMAP:
        return np.empty((0, 0, 2), np.uint64)
    words = -(-model.size // 64)
    places = np.repeat(np.arange(model.size) * words, couplings.degrees) + couplings.neighbours // 64
    bitmap = np.zeros((model.size * words, 2), np.uint64)
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    bitmap[places[firsts], 0] = np.add.reduceat(np.uint64(1) << (couplings.neighbours % 64).astype(np.uint64), firsts)
    bitmap[places[firsts], 1] = firsts
    return bitmap.reshape(model.size, words, 2)

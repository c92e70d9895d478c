"""A result in its problem's own terms, as tables to show and to download."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spinscape import InputError, Problem, Result
from spinscape.applications import Answer, decode
from spinscape.formats.export import csv_row
from spinscape.reduction.penalty_problems import PenaltyProblem
from spinscape_app.ui import components
from spinscape_app.ui.components import name_text
from spinscape_app.views.constraints import STATUSES, constraint_table, limit_text

_MOST_ENTRIES_TO_DECODE = 2_000_000
# By application: what its solution lists, and what it says of each.
_HEADINGS = {
    "assignment": ("Worker", "Task"),
    "colouring": ("Node", "Colour"),
    "cut": ("Node", "Side"),
    "independent_set": ("Chosen node", ""),
    "knapsack": ("Item", "Taken"),
    "maxsat": ("Variable", "Truth"),
    "partition": ("Number", "Set"),
    "portfolio": ("Asset held", ""),
    "tsp": ("City", "Stop"),
}


class Listing(NamedTuple):
    """A table whose first column holds names. They become text only for the rows that are asked for."""

    heading: str
    names: Sequence[Hashable]
    rest: pd.DataFrame
    """The other columns, in the order of the listing. Its index holds each row's place among the names."""

    def rows(self, search: str = "", most: int | None = None) -> tuple[pd.DataFrame, int]:
        """The first rows whose names hold some text, and how many such rows there are."""
        rest = self.rest
        if search:
            rest = rest[np.array([search.casefold() in self._name(at).casefold() for at in rest.index], bool)]
        rows = rest.iloc[:most].copy()
        rows.insert(0, self.heading, [self._name(at) for at in rows.index])
        return rows.reset_index(drop=True), len(rest)

    def _name(self, place: int) -> str:
        return name_text(self.names[int(place)])

    def csv(self) -> bytes:
        """Whole, with text that a spreadsheet shows and never runs. A limit that is absent is an empty cell."""
        names = [self.names[int(at)] for at in self.rest.index]
        columns = [names, *(self.rest[column].tolist() for column in self.rest)]
        rows = [[self.heading, *self.rest], *([_cell(value) for value in row] for row in zip(*columns, strict=True))]
        text = "".join(f"{csv_row(row)}\r\n" for row in rows)
        # Without the mark, Excel would read the names in the local code page.
        return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="backslashreplace")


class Reading(NamedTuple):
    """A run's best state. That of a penalised problem is read in the variables of the problem that it stands for."""

    problem: Problem
    state: np.ndarray
    answer: Answer | None
    broken: Mapping[Hashable, float]

    @classmethod
    def of(cls, result: Result) -> "Reading":
        problem, state = result.problem, result.state()
        if isinstance(penalised := result.problem, PenaltyProblem):
            problem, state = penalised.source, np.array(list(penalised.decode(state).values()))
        if (answer := answer_of(problem, state)) is not None:
            return cls(problem, state, answer, dict(answer.broken))
        return cls(problem, state, None, problem.violations(state) if problem.is_constrained else {})

    def variables(self, zeros: bool = True) -> Listing:
        rest = pd.DataFrame({"Value": self.state})
        return Listing("Variable", self.problem.labels, rest if zeros else rest[self.state != 0])

    def constraints(self) -> Listing | None:
        """Broken ones first, and then by slack. Of constraints that are held as penalties, only the broken ones."""
        if not len(self.problem.constraint_names):
            missed = pd.DataFrame({"Slack": [-float(by) for by in self.broken.values()], "Status": STATUSES[0]})
            return Listing("Constraint", list(self.broken), missed) if self.broken else None
        table = constraint_table(self.problem, self.state).sort_values(["status", "slack"], kind="stable")
        table["status"] = STATUSES[table["status"]]
        table.columns = ["Left side", "At least", "At most", "Slack", "Status"]
        return Listing("Constraint", self.problem.constraint_names, table)

    def solution(self) -> Listing | None:
        """The tour, the items or the pairs. A state that breaks a constraint is no solution."""
        kind = self.problem.origin.get("application", {}).get("kind", "cut")
        if self.answer is None or self.broken or kind not in _HEADINGS:
            return None
        (heading, what), solution = _HEADINGS[kind], self.answer.solution
        if kind == "tsp":
            solution = {city: stop for stop, city in enumerate(solution, 1)}
        elif kind == "partition":
            solution = {name: which for which, names in enumerate(solution) for name in names}
        rest = pd.DataFrame({what: list(solution.values())} if what else {}, index=range(len(solution)))
        return Listing(heading, list(solution), rest)


def answer_of(problem: Problem, state: np.ndarray) -> Answer | None:
    """None too where it would take long, or the application is of a later version."""
    try:
        return decode(problem, state) if problem.model.nonzeros <= _MOST_ENTRIES_TO_DECODE else None
    except InputError:
        return None


def as_shown(rows: pd.DataFrame) -> pd.DataFrame:
    """All text, with a constraint's two limits in one column."""
    if "At least" in rows:
        limits = map(limit_text, rows["At least"], rows["At most"])
        rows = rows.assign(**{"At least": list(limits)}).drop(columns="At most").rename(columns={"At least": "Limit"})
    return rows.map(lambda value: components.number(value) if isinstance(value, float) else name_text(value))


def _cell(value: Any) -> Hashable:
    if isinstance(value, float):
        return "" if np.isinf(value) else int(value) if value.is_integer() else value
    return value if isinstance(value, int) else name_text(value)

"""Everything that one user's session knows. Views read it and watch it; they never talk to each other."""

import itertools
from dataclasses import dataclass
from typing import Any, Literal

import param

from spinscape import InputError, Problem, Progress, Result
from spinscape.interop import as_problem
from spinscape_app.plots.theme import run_colour


@dataclass(eq=False)
class SavedRun:
    """A result in the history, with the name and colour that it has in every view."""

    number: int
    name: str
    result: Result

    @property
    def colour(self) -> str:
        return run_colour(self.number - 1)

    @property
    def label(self) -> str:
        """Unique in a session, for legends and menus. The name is the user's text: escape it in HTML."""
        return f"{self.number}. {self.name}"


@dataclass(frozen=True, eq=False)
class Message:
    text: str
    severity: Literal["info", "warning", "error"] = "info"


class Store(param.Parameterized):
    """Change it only from the event loop."""

    problem = param.ClassSelector(class_=Problem, doc="The problem on show.")
    runs = param.List(item_type=SavedRun, doc="The history, oldest first, of this problem and earlier ones.")
    selected = param.ClassSelector(class_=SavedRun, doc="The run on show, always one of `problem`.")
    progress = param.ClassSelector(class_=Progress, doc="The latest snapshot while a solve runs.")
    message = param.ClassSelector(class_=Message, doc="What the user should know about their last action.")
    dark = param.Boolean(False, doc="Whether the page is dark. The theme's colours suit both.")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._numbers = itertools.count(1)

    @classmethod
    def of(cls, source: Any) -> "Store":
        """A store as it is, or a new one from a Result, several Results, anything that `solve` takes, or None."""
        if isinstance(source, Store):
            return source
        store = cls()
        results = [source] if isinstance(source, Result) else source
        if isinstance(results, list | tuple):
            if not all(isinstance(result, Result) for result in results):
                raise InputError("A list given to a view must hold Results only.")
            for result in results:
                store.add(result)
        elif source is not None:
            store.open(as_problem(source, None))
        return store

    @property
    def result(self) -> Result | None:
        """The selected run's result: the latest, unless the user has reopened another."""
        return None if self.selected is None else self.selected.result

    @property
    def problem_runs(self) -> list[SavedRun]:
        """The runs of the problem on show, oldest first."""
        return [run for run in self.runs if run.result.problem is self.problem]

    def open(self, problem: Problem) -> None:
        """Show a problem, with its latest run if it has one. The history stays."""
        earlier = [run for run in self.runs if run.result.problem is problem]
        self.param.update(problem=problem, selected=earlier[-1] if earlier else None, message=None)

    def add(self, result: Result, name: str | None = None) -> SavedRun:
        """Keep a result and show it."""
        run = SavedRun(next(self._numbers), name or result.method, result)
        self.param.update(runs=[*self.runs, run], problem=result.problem, selected=run, progress=None)
        return run

    def select(self, run: SavedRun) -> None:
        """Show a run, and its problem."""
        self.param.update(problem=run.result.problem, selected=run)

    def rename(self, run: SavedRun, name: str) -> None:
        run.name = name
        self.param.trigger("runs")

    def delete(self, doomed: list[SavedRun]) -> None:
        with param.parameterized.batch_call_watchers(self):
            self.runs = [run for run in self.runs if run not in doomed]
            if self.selected in doomed:
                self.selected = next(reversed(self.problem_runs), None)

    def fail(self, text: str) -> None:
        """Tell the user that something did not work. Nothing else changes."""
        self.message = Message(text, "error")

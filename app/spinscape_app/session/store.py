"""Everything that one user's session knows. Views read it and watch it; they never talk to each other."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import param

from spinscape import InputError, Problem, Progress, Result, bench
from spinscape.driver import as_problem
from spinscape_app.session.background import in_background
from spinscape_app.session.caps import current_caps
from spinscape_app.ui.palette import run_colour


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


@dataclass(eq=False)
class SavedSweep:
    """A benchmark's results so far. Change it through the store."""

    number: int
    name: str
    results: bench.Results
    settings: dict[str, Any]
    """What the form held, in JSON's types. It may come from a file, so whoever reads it checks it."""

    @property
    def label(self) -> str:
        """Unique in a session. The name is the user's text: escape it in HTML."""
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
    sweeps = param.List(item_type=SavedSweep, doc="The benchmarks, oldest first. It is triggered when one changes.")
    sweep = param.ClassSelector(class_=SavedSweep, doc="The sweep on show.")
    progress = param.ClassSelector(class_=Progress, doc="The latest snapshot while a solve runs.")
    trace = param.ClassSelector(class_=np.ndarray, doc="The running solve's `Result.trace`, as far as `progress`.")
    loading = param.String("", doc="What is being done to get the next problem, while that takes.")
    message = param.ClassSelector(class_=Message, doc="What the user should know about their last action.")
    reopened = param.Event(doc="The user has asked to see an earlier run.")
    dark = param.Boolean(False, doc="Whether the page is dark. The theme's colours suit both.")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._numbers = itertools.count(1)
        self._sweep_numbers = itertools.count(1)
        self._next_load: Callable[[], None] | None = None

    @classmethod
    def of(cls, source: Any) -> "Store":
        """A store or a widget's as it is, or a new one from Results, anything that `solve` takes, or None."""
        if isinstance(shared := getattr(source, "store", source), Store):
            return shared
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

    @property
    def held(self) -> list[Problem | Result]:
        """What the history keeps in memory."""
        return [part for run in self.runs for part in (run.result, run.result.problem)]

    def load(self, doing: str, work: Callable[[], Problem | Result]) -> None:
        """Get a problem or a saved run on a thread, and show it. A failure changes nothing, and is explained.

        One load runs at a time, and a later one takes the place of those before it.
        """
        caps = current_caps()

        def finish(step: Callable[[Any], None], outcome: Any) -> None:
            following, self._next_load = self._next_load, None
            if following:
                following()
                return
            step(outcome)
            self.loading = ""

        def show(loaded: Problem | Result) -> None:
            if isinstance(loaded, Problem):
                self.open(loaded)
            else:
                self.message = None
                self.add(loaded)

        def checked() -> Problem | Result:
            loaded = work()
            problem = loaded if isinstance(loaded, Problem) else loaded.problem
            caps.check_problem(problem)
            if loaded is not problem:
                caps.check_memory("This run", 0, [*self.held, loaded, problem])
            return loaded

        def start() -> None:
            self.loading = doing
            in_background(checked, partial(finish, show), partial(finish, self.fail))

        if self.loading:
            self._next_load = start
        else:
            start()

    def open(self, problem: Problem) -> None:
        """Show a problem, with its latest run if it has one. The history stays."""
        earlier = [run for run in self.runs if run.result.problem is problem]
        self.param.update(problem=problem, selected=earlier[-1] if earlier else None, message=None, progress=None)

    def add(self, result: Result, name: str | None = None, *, show: bool = True) -> SavedRun:
        """Keep a result, and show it with its problem."""
        run = SavedRun(next(self._numbers), name or result.method, result)
        shown = {"problem": result.problem, "selected": run} if show else {}
        self.param.update(runs=[*self.runs, run], progress=None, **shown)
        return run

    def select(self, run: SavedRun) -> None:
        """Show a run, and its problem."""
        self.param.update(problem=run.result.problem, selected=run, progress=None)

    def reopen(self, run: SavedRun) -> None:
        """Show a run, at the user's request."""
        self.select(run)
        self.param.trigger("reopened")

    def rename(self, run: SavedRun, name: str) -> None:
        run.name = name
        self.param.trigger("runs")

    def delete(self, doomed: list[SavedRun]) -> None:
        with param.parameterized.batch_call_watchers(self):
            self.runs = [run for run in self.runs if run not in doomed]
            if self.selected in doomed:
                self.selected = next(reversed(self.problem_runs), None)

    def add_sweep(
        self, results: bench.Results, name: str | None = None, settings: Mapping[str, Any] | None = None
    ) -> SavedSweep:
        """Keep a sweep beside the earlier ones, and show it."""
        sweep = SavedSweep(next(self._sweep_numbers), name or results.title, results, dict(settings or {}))
        self.param.update(sweeps=[*self.sweeps, sweep], sweep=sweep)
        return sweep

    def update_sweep(
        self,
        sweep: SavedSweep,
        results: bench.Results | None = None,
        *,
        name: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        """Replace what is given: the results of a sweep that has gone on, its name, or its settings."""
        sweep.results = sweep.results if results is None else results
        sweep.name = name or sweep.name
        sweep.settings = sweep.settings if settings is None else dict(settings)
        self.param.trigger("sweeps")

    def delete_sweep(self, doomed: SavedSweep) -> None:
        kept = [sweep for sweep in self.sweeps if sweep is not doomed]
        self.param.update(sweeps=kept, sweep=next(reversed(kept), None) if self.sweep is doomed else self.sweep)

    def fail(self, text: str) -> None:
        """Tell the user that something did not work. Nothing else changes."""
        self.message = Message(text, "error")

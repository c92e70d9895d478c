"""Everything that one user's session knows. Views read it and watch it; they never talk to each other."""

import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import param

from spinscape import InputError, Problem, Progress, Result, Study, bench, load_study
from spinscape.driver import as_problem
from spinscape.study.archive import SUFFIX
from spinscape.study.identity import fingerprint, same_problem
from spinscape.study.members import StudyRun
from spinscape.study.members import StudySweep as SavedSweep
from spinscape_app.session.background import in_background
from spinscape_app.session.caps import current_caps
from spinscape_app.session.recipes import recipe_of
from spinscape_app.ui.palette import NEUTRAL, solver_colours

Loaded = Problem | Result | Study


@dataclass(eq=False)
class SavedRun:
    """A result in the history, with the name and colour that it has in every view."""

    number: int
    name: str
    result: Result
    """Its `problem` is the very object on show, whenever the two have the same content."""
    original: Result = field(init=False)
    """As it was made, with its problem's own name and origin."""
    colour: str = NEUTRAL
    """Its solver's, unless an earlier run of the same problem has that."""

    def __post_init__(self) -> None:
        self.original = self.result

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
    problems = param.List(item_type=Problem, doc="Those that were typed or uploaded, which no recipe makes again.")
    runs = param.List(item_type=SavedRun, doc="The history, oldest first, of this problem and earlier ones.")
    selected = param.ClassSelector(class_=SavedRun, doc="The run on show, always one of `problem`.")
    sweeps = param.List(item_type=SavedSweep, doc="The benchmarks, oldest first. It is triggered when one changes.")
    sweep = param.ClassSelector(class_=SavedSweep, doc="The sweep on show.")
    progress = param.ClassSelector(class_=Progress, doc="The latest snapshot while a solve runs.")
    trace = param.ClassSelector(class_=np.ndarray, doc="The running solve's `Result.trace`, as far as `progress`.")
    bounds = param.ClassSelector(class_=np.ndarray, doc="Its `Result.bound_trace`, likewise.")
    loading = param.String("", doc="What is being done to get the next problem, while that takes.")
    message = param.ClassSelector(class_=Message, doc="What the user should know about their last action.")
    unkept = param.String("", doc="Why some of the work is not on the disk, for as long as that is so.")
    link = param.Dict({}, doc="What is on show, as the keys and values of a link.")
    arrival = param.Dict(None, doc="The link of a study that has just been opened, for a dashboard to follow.")
    readings = param.Dict({}, doc="Other ways to read the file on show: what to call, by its label.")
    reopened = param.Event(doc="The user has asked to see an earlier run.")
    dark = param.Boolean(False, doc="Whether the page is dark. The theme's colours suit both.")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.keeper: Any = None
        """The `Keeper` that writes all this to the disk, on a served page."""
        self._last_numbers: Counter[str] = Counter()
        self._next_load: Callable[[], None] | None = None

    @classmethod
    def of(cls, source: Any) -> "Store":
        """A store or a widget's as it is, or a new one from a Study, Results, anything that `solve` takes, or None."""
        if isinstance(shared := getattr(source, "store", source), Store):
            return shared
        if isinstance(source, str | os.PathLike) and str(source).lower().endswith(SUFFIX):
            source = load_study(source)
        store = cls()
        results = [source] if isinstance(source, Result) else source
        if isinstance(source, Study):
            store.merge(source)
        elif isinstance(results, list | tuple):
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
        return self.runs_of(self.problem)

    def runs_of(self, problem: Problem | None) -> list[SavedRun]:
        """The runs of any problem with the same content, oldest first."""
        return [run for run in self.runs if same_problem(run.original.problem, problem)]

    @property
    def held(self) -> list[Problem | Result]:
        """What the history keeps in memory."""
        return [*self.problems, *(part for run in self.runs for part in (run.original, run.original.problem))]

    def study(self) -> Study:
        """The work so far, which later changes here leave alone."""
        runs = [StudyRun(run.number, run.name, run.original) for run in self.runs]
        return Study(list(self.problems), runs, list(map(replace, self.sweeps)), dict(self.link))

    def load(self, doing: str, work: Callable[[], Loaded], done: Callable[[Any], None] | None = None) -> None:
        """Get a problem, a saved run or a study on a thread, and show it. A failure changes nothing, and is explained.

        One load runs at a time, and a later one takes the place of those before it. But `done` is called whatever
        follows, in place of showing: with what was loaded, or with None after a failure.
        """
        caps = current_caps()

        def finish(step: Callable[[Any], None], outcome: Any) -> None:
            following, self._next_load = self._next_load, None
            if done or not following:
                step(outcome)
            # The step itself may have asked for another.
            following, self._next_load = following or self._next_load, None
            if following:
                following()
            else:
                self.loading = ""

        def checked() -> Loaded:
            loaded = work()
            if done:
                return loaded
            parts: list[Any] = [*loaded.problems, *loaded.results] if isinstance(loaded, Study) else [loaded]
            problems = [part if isinstance(part, Problem) else part.problem for part in parts]
            for problem in problems:
                caps.check_problem(problem)
                fingerprint(problem)  # It is remembered, and a large problem's takes too long for the event loop.
            if not isinstance(loaded, Problem):
                what = "This study" if isinstance(loaded, Study) else "This run"
                caps.check_memory(what, 0, [*self.held, *parts, *problems])
            return loaded

        def failed(message: str) -> None:
            if done:
                done(None)
            self.fail(message)

        def start() -> None:
            self.loading = doing
            in_background(checked, partial(finish, done or self.receive), partial(finish, failed))

        if self.loading:
            self._next_load = start
        else:
            start()

    def receive(self, loaded: Loaded) -> None:
        """Keep and show what the user has brought."""
        self.message = None
        if isinstance(loaded, Study):
            self.merge(loaded)
        elif isinstance(loaded, Result):
            self.add(loaded)
        else:
            if recipe_of(loaded) is None:
                # An edit, or another reading of a file, takes the place of the draft before it.
                draft = self.problem if self.problem is not None and self.problem.name == loaded.name else None
                others = [kept for kept in self.problems if kept is not draft and not same_problem(kept, loaded)]
                self.problems = [*others, loaded]
            self.open(loaded)

    def open(self, problem: Problem) -> None:
        """Show a problem, with its latest run if it has one. The history stays."""
        self._show(problem, next(reversed(self.runs_of(problem)), None), message=None)

    def add(self, result: Result, name: str | None = None, *, show: bool = True) -> SavedRun:
        """Keep a result, and show it with its problem."""
        run = SavedRun(self._number("runs"), name or result.method, result)
        with param.parameterized.batch_call_watchers(self):
            self._set_runs([*self.runs, run])
            self.progress = None
            if show:
                self.select(run)
        return run

    def merge(self, study: Study) -> None:
        """Add what a study holds and this store lacks, and show it. Numbers are kept where they are free."""
        runs, sweeps, numbers = list(self.runs), list(self.sweeps), {}
        for run in study.runs:
            held = next((other for other in runs if _same_run(other.original, run.result)), None)
            if held is None:
                runs.append(held := SavedRun(self._number("runs", run.number), run.name, run.result))
            numbers["run", str(run.number)] = held
        for sweep in study.sweeps:
            twin = next((other for other in sweeps if other.results.records == sweep.results.records), None)
            if twin is None:
                sweeps.append(twin := replace(sweep, number=self._number("sweeps", sweep.number)))
            numbers["sweep", str(sweep.number)] = twin
        link = dict(study.link)
        if any(str(item.number) != number for (_, number), item in numbers.items()):
            # A view's settings may hold run numbers, and would then show other runs.
            link = {key: text for key, text in link.items() if "." not in key or key.startswith("solver.")}
        link |= {key: str(numbers[key, text].number) for key, text in link.items() if (key, text) in numbers}
        with param.parameterized.batch_call_watchers(self):
            self.restore(Study(study.problems))
            self._set_runs(runs)
            self.sweeps = sweeps
            if study.sweeps:
                self.sweep = numbers["sweep", str(study.sweeps[-1].number)]
            if study.runs:
                self.select(numbers["run", str(study.runs[-1].number)])
            elif study.problems:
                self.open(study.problems[-1])
        self.arrival = link

    def restore(self, study: Study) -> None:
        """Take in parts of this store's own study, from the disk, under the numbers that they have there."""
        runs = [*self.runs, *(SavedRun(run.number, run.name, run.result) for run in study.runs)]
        sweeps = {sweep.number: sweep for sweep in self.sweeps}
        for sweep in study.sweeps:
            sweeps.setdefault(sweep.number, replace(sweep)).results = sweep.results
        new = [one for one in study.problems if not any(same_problem(one, kept) for kept in self.problems)]
        for kind, numbers in (("runs", [run.number for run in runs]), ("sweeps", sweeps)):
            self._last_numbers[kind] = max([self._last_numbers[kind], *numbers])
        with param.parameterized.batch_call_watchers(self):
            self.problems = [*self.problems, *new]
            self._set_runs(sorted(runs, key=lambda run: run.number))
            self.sweeps = [sweeps[number] for number in sorted(sweeps)]
            self.sweep = self.sweep or next(reversed(self.sweeps), None)
            self.selected = self.selected or next(reversed(self.problem_runs), None)

    def select(self, run: SavedRun) -> None:
        """Show a run, and its problem."""
        self._show(run.original.problem, run)

    def reopen(self, run: SavedRun) -> None:
        """Show a run, at the user's request."""
        self.select(run)
        self.param.trigger("reopened")

    def rename(self, run: SavedRun, name: str) -> None:
        run.name = name
        self.param.trigger("runs")

    def delete(self, doomed: list[SavedRun]) -> None:
        with param.parameterized.batch_call_watchers(self):
            self._set_runs([run for run in self.runs if run not in doomed])
            if self.selected in doomed:
                self.selected = next(reversed(self.problem_runs), None)

    def add_sweep(
        self, results: bench.Results, name: str | None = None, settings: Mapping[str, Any] | None = None
    ) -> SavedSweep:
        """Keep a sweep beside the earlier ones, and show it."""
        sweep = SavedSweep(self._number("sweeps"), name or results.title, results, dict(settings or {}))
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

    def _number(self, kind: str, wanted: int = 1) -> int:
        number = max(wanted, self._last_numbers[kind] + 1)
        self._last_numbers[kind] = number if self.keeper is None else self.keeper.claim(kind, number)
        return self._last_numbers[kind]

    def _show(self, problem: Problem, run: SavedRun | None, **more: Any) -> None:
        _rebind(self.runs_of(problem), problem)
        self.param.update(problem=problem, selected=run, progress=None, **more)

    def _set_runs(self, runs: list[SavedRun]) -> None:
        groups: dict[str, list[SavedRun]] = {}
        for run in runs:
            groups.setdefault(fingerprint(run.original.problem), []).append(run)
        for group in groups.values():
            for run, colour in zip(group, solver_colours(run.original.method for run in group), strict=True):
                run.colour = colour
            if same_problem(group[0].original.problem, self.problem):
                _rebind(group, self.problem)
        self.runs = runs


def _rebind(runs: list[SavedRun], problem: Problem) -> None:
    for run in runs:
        if run.result.problem is not problem:
            run.result = run.original if run.original.problem is problem else replace(run.original, problem=problem)


def _same_run(first: Result, second: Result) -> bool:
    """No two runs take the same time to the nanosecond."""
    alike = (first.method, first.timing) == (second.method, second.timing)
    return alike and np.array_equal(first.energies, second.energies) and same_problem(first.problem, second.problem)

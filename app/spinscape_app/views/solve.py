"""The Solve view: the instance and its energy, live."""

from typing import Any, NamedTuple

import numpy as np
import panel as pn
import panel_material_ui as pmui

from spinscape import Problem, Result
from spinscape.applications import Answer
from spinscape.families.base import family_of
from spinscape.result import TRACE_COLUMNS, Gap
from spinscape.summary import infeasibility_text
from spinscape_app.plots.answer import MOST_MARKS, draw_picture, marks_in, picture_keys
from spinscape_app.plots.description import Description, Key
from spinscape_app.plots.live import LiveState, LiveTrace
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.plots.trace import (
    NO_BOUNDS,
    bound_steps,
    has_answer,
    has_course,
    needing_a_line,
    search_trace,
    thinned,
    without_band,
)
from spinscape_app.session.background import TASKS
from spinscape_app.ui import components, forms, palette
from spinscape_app.views import readout
from spinscape_app.views.answer.tables import answer_of
from spinscape_app.views.base import View
from spinscape_app.views.constraints import board
from spinscape_app.views.downloads import Downloads
from spinscape_app.views.figures import described, plot_menu

_MOST_ENTRIES_CHECKED_LIVE = 500_000
_TRACE, _APPROACH, _ANSWER = "Energy against time", "Towards feasibility", "The answer"
_NOTHING_FEASIBLE = "No state kept every constraint, so there is no energy to draw."
_NO_RUN = "Press Run to watch the spins settle and the energy fall."
_NO_SEARCH = "Press Run to watch the constraints come right and the energy fall."
_NO_TRACE = "The run reported nothing before its best state, so there is no descent to draw."
_SWITCH_SX = {"& button": {"padding": "0 8px", "fontSize": "12px", "lineHeight": "22px", "whiteSpace": "nowrap"}}


class _Found(NamedTuple):
    problem: Problem
    result: Result | None
    scene: Scene | None
    """A constrained problem has the board of its constraints instead."""
    answer: Answer | None
    board: tuple[str, str] = ("", "")


class SolveView(View):
    """Spins and frustrated bonds in the problem's natural layout, the energy against time, and how good the best is.

    Args:
        source: A Problem, a Result, a list of Results, a Study, or another widget to follow.
        **params: Its options.

    Example:
        >>> import spinscape as ss
        >>> view = SolveView(ss.generate("lattice", 8, seed=1))
    """

    title, rank = "Solve", 10
    watches = ("problem", "selected", "runs")
    always_runs, queue = True, TASKS

    def build(self) -> pn.viewable.Viewable:
        self._found: _Found | None = None
        self._live = self._shows_answer = False
        self._on_board: Any = None
        self._name, self._tiles, self._downloads = components.html(), components.html(), Downloads(self.store)

        self._state, self._state_heading = LiveState(), components.html()
        self._answer, self._answer_caption = components.plot_pane(), components.html()
        self._board, self._board_caption = components.html(sizing_mode="stretch_both"), components.html()
        self._verdict = components.html(visible=False)
        self._picture_choice = _switch(["Answer", "Spins"], self.guarded(self._draw_picture))
        self._picture = components.card(None, styles={"flex": "11 1 0"})
        self._heading = ""
        self._save_picture = plot_menu(self, lambda: self._heading, self._printable_picture, styles={})
        self._picture_top = forms.line(self._state_heading, self._picture_choice, self._save_picture)

        self._trace, self._trace_caption = LiveTrace(), components.html()
        self._trace_name, self._trace_heading = _TRACE, components.html()
        self._trace_body = components.column()
        self._no_trace = components.html(sizing_mode="stretch_both")
        self._scale = _switch(["Whole", "Close up"], self.guarded(self._draw_trace))
        self._save_trace = plot_menu(self, lambda: self._trace_name, self._printable_trace, styles={})
        self._violations: list[tuple[float, ...]] = []
        top = forms.line(self._trace_heading, self._scale, self._save_trace)
        trace = components.card(None, top, self._trace_body, self._trace_caption)
        self._notes = components.html()
        shape = {"sizing_mode": "stretch_width", "height": 150, "styles": {"overflow": "hidden auto", "flex": "none"}}
        self.store.param.watch(self.guarded(self._follow_run), "progress")
        return components.column(
            forms.line(self._name, self._downloads.layout, styles={"align-items": "center"}),
            self._tiles,
            self._verdict,
            components.row(
                self._picture,
                components.column(trace, components.card(None, self._notes, **shape), styles={"flex": "9 1 0"}),
            ),
        )

    def compute(self) -> _Found:
        problem, result, earlier = self.store.problem, self.store.result, self._found
        state = None if result is None or result.problem is not problem else result.state()
        answer = None if state is None else answer_of(problem, state)
        if problem.is_constrained:
            return _Found(problem, result, None, answer, board(problem, state))
        scene = earlier.scene if earlier is not None and earlier.problem is problem else _prepared_scene(problem)
        return _Found(problem, result, scene, answer)

    def draw(self, computed: _Found) -> None:
        problem, result, scene, answer, _ = self._found = computed
        self._live = False
        self._name.object = components.title(problem.name, readout.describe(problem))
        self._downloads.offer(problem, result)
        state = None if result is None else result.state()
        failed = result is not None and not has_answer(result)
        self._say_verdict(infeasibility_text(result) if result is not None and failed else "")
        if scene is None:
            self._board.object, self._board_caption.object = computed.board
            self._on_board = state
        elif problem is self._state.problem:
            self._state.show(state)
        else:
            self._state.open(problem, scene, state)
        if answer is not None and marks_in(answer.picture) <= MOST_MARKS:
            self._answer.object = draw_picture(answer.picture)
            self._answer_caption.object = components.caption(answer.summary, picture_keys(answer.picture))
        else:
            self._answer.object = None
        if result is None:
            tiles = readout.idle_tiles(problem)
        else:
            gap, bound = self._gap(result.energy, result), readout.best_bound(self._results)
            tiles = readout.result_tiles(result, gap, bound, feasible=answer is None or answer.feasible)
        self._tiles.object = components.tiles(tiles)
        self._notes.object = self._account(computed)
        self._draw_picture()
        self._draw_trace()
        self._follow_run()

    def _say_verdict(self, text: str) -> None:
        self._verdict.param.update(object=components.verdict(text, bad=True), visible=bool(text))

    @property
    def _results(self) -> list[Result]:
        return [run.result for run in self.store.problem_runs]

    def _gap(self, energy: float, result: Result | None) -> Gap | None:
        return readout.gap_among(energy, self.store.problem, result, self._results)

    def _account(self, found: _Found) -> str:
        about = components.heading("About this problem") + components.sentences(_about(found.problem))
        if found.result is None:
            return about
        run = self.store.selected
        said = [] if found.answer is None else [found.answer.summary]
        if found.answer is not None and not found.answer.feasible and not found.problem.is_constrained:
            said.append("This state breaks a constraint. Try a longer run, or a higher penalty.")
        return components.heading(f"Run {run.label}") + components.sentences([*said, *found.result.explanation]) + about

    def _draw_picture(self, *_: Any) -> None:
        assert self._found is not None
        result, constrained = self._found.result, self._found.problem.is_constrained
        has_picture = self._answer.object is not None and not self._live
        options = {"Answer": "Answer", "Constraints" if constrained else "Spins": "Spins"}
        self._picture_choice.param.update(visible=has_picture, options=options, width=190 if constrained else 140)
        self._shows_answer = has_picture and self._picture_choice.value == "Answer"
        self._save_picture.visible = self._shows_answer or not constrained
        if self._shows_answer:
            self._heading = _ANSWER if result is None or has_answer(result) else self._state_name(result)
            body = [self._answer, self._answer_caption]
        elif constrained:
            self._heading = "The constraints, live" if self._live else self._state_name(result)
            body = [self._board, self._board_caption]
        else:
            self._heading = "One replica, live" if self._live else self._state_name(self._found.result)
            body = [self._state.pane, self._state.caption]
        self._state_heading.object = components.heading(self._heading)
        if self._picture.objects[1:] != body:
            self._picture[:] = [self._picture_top, *body]

    def _printable_picture(self, title: str) -> Any:
        if self._shows_answer:
            return described(self._answer.object, Description(title))
        return self._state.printable(title)

    def _printable_trace(self, title: str) -> Any:
        return self._trace.printable(Description(title, self._trace_keys))

    def _state_name(self, result: Result | None) -> str:
        if result is None:
            return "The instance"
        if not has_answer(result):
            return "The nearest to a feasible state"
        beaten = any(has_answer(run) and run.energy < result.energy for run in self._results)
        return "This run's best state" if beaten else "The best state"

    def _course(self) -> tuple[np.ndarray, Gap | None, np.ndarray]:
        """The trace, gap and bounds. While no state is feasible, the energies are the least violation so far."""
        assert self._found is not None
        result, progress = self._found.result, self.store.progress
        if self._live and progress is not None:
            if not progress.feasible:
                return without_band(np.array(self._violations, TRACE_COLUMNS)), None, NO_BOUNDS
            trace = without_band(self.store.trace) if self._found.problem.is_constrained else self.store.trace
            return trace, self._gap(progress.energy, None), self.store.bounds
        if result is not None and has_answer(result) and has_course(result):
            return search_trace(result), needing_a_line(self._gap(result.energy, result), result), result.bound_trace
        return np.empty(0, TRACE_COLUMNS), None, NO_BOUNDS

    @property
    def _approaching(self) -> bool:
        return self._live and self.store.progress is not None and not self.store.progress.feasible

    def _draw_trace(self, *_: Any) -> None:
        assert self._found is not None
        (trace, gap, bounds), result = self._course(), self._found.result
        constrained = self._found.problem.is_constrained
        self._trace_name = _APPROACH if self._approaching else _TRACE
        self._trace_heading.object = components.heading(self._trace_name)
        self._explain_trace(trace, gap, bounds)
        if len(trace):
            measure = "Sum of violations" if self._approaching else "Energy"
            self._trace.show(trace, None if gap is None else gap.reference, self._is_close, bounds, measure)
        if result is None:
            self._no_trace.object = components.notice(_NO_SEARCH if constrained else _NO_RUN)
        else:
            self._no_trace.object = components.notice(_NO_TRACE if has_answer(result) else _NOTHING_FEASIBLE)
        body = self._trace.pane if len(trace) else self._no_trace
        if self._trace_body.objects != [body]:
            self._trace_body[:] = [body]

    @property
    def _is_close(self) -> bool:
        return self._scale.value == "Close up"

    def _explain_trace(self, trace: np.ndarray, gap: Gap | None, bounds: np.ndarray) -> None:
        rows, best = thinned(trace), "least so far" if self._approaching else "best so far"
        keys = self._trace_keys = [Key(palette.BEST, best, None, "solid")]
        if (rows["high"] > rows["energy"]).any():
            keys.append(Key(palette.NEUTRAL, "replicas", "square"))
        if len(bound_steps(rows, bounds)[0]):
            keys.append(Key(palette.REFERENCE, "lower bound", None, "solid"))
        if gap is not None:
            reference = f"{readout.REFERENCE_NAMES[gap.kind]} {components.number(gap.reference)}"
            keys.append(Key(palette.REFERENCE, reference, None, "dashed"))
        self._trace_caption.object = components.caption("", keys if len(trace) else [])
        self._scale.visible, self._save_trace.visible = len(trace) > 1, len(trace) > 0

    def _follow_run(self, *_: Any) -> None:
        progress, found = self.store.progress, self._found
        if progress is None:
            if self._live:  # A run that failed changes nothing else in the store.
                self.refresh()
            return
        if not self.on_show or found is None or found.problem is not self.store.problem:
            return
        gap = self._gap(progress.energy, None) if progress.feasible else None
        self._tiles.object = components.tiles(readout.progress_tiles(found.problem, progress, gap, self._results))
        if found.scene is not None:
            self._state.advance(progress.current)
        elif not np.array_equal(progress.state, self._on_board):
            self._on_board = progress.state if found.problem.model.nonzeros <= _MOST_ENTRIES_CHECKED_LIVE else None
            if self._on_board is not None or not self._live:
                self._board.object, self._board_caption.object = board(found.problem, self._on_board)
        self._violations = self._violations if self._live else []
        if not progress.feasible:
            self._violations.append(
                (progress.seconds, progress.violation, *[np.nan] * (len(TRACE_COLUMNS.names or ()) - 2))
            )
        if self._live and self._approaching == (self._trace_name == _APPROACH):
            trace, gap, bounds = self._course()
            self._trace.advance(trace, None if gap is None else gap.reference, self._is_close, bounds)
            self._explain_trace(trace, gap, bounds)
        else:
            self._live = True
            self._say_verdict("")
            self._notes.object = self._account(found._replace(result=None))
            self._draw_picture()
            self._draw_trace()


def _prepared_scene(problem: Problem) -> Scene:
    scene = scene_of(problem)
    # The first frame of a raster compiles Datashader's kernels, which must not happen on the event loop.
    scene.frame(None)
    return scene


def _about(problem: Problem) -> list[str]:
    family = family_of(problem)
    said = [*([] if family is None else [family.summary()]), *problem.notes]
    return said or ["Its energy is the sum of its terms, and the lowest is sought."]


def _switch(options: list[str], changed: Any) -> pmui.RadioButtonGroup:
    switch = pmui.RadioButtonGroup(options=options, value=options[0], size="small", margin=0, width=140, sx=_SWITCH_SX)
    switch.param.watch(changed, "value")
    return switch

"""The Solve view: the instance and its energy, live."""

from typing import Any, NamedTuple

import numpy as np
import panel as pn
import panel_material_ui as pmui

from spinscape import InputError, Problem, Result
from spinscape.applications import Answer, decode
from spinscape.families.base import family_of
from spinscape.result import TRACE_COLUMNS, Gap
from spinscape_app.plots.answer import MOST_MARKS, draw_picture, marks_in, picture_keys
from spinscape_app.plots.description import Description, Key
from spinscape_app.plots.live import LiveState, LiveTrace
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.plots.trace import has_course, search_trace
from spinscape_app.session.background import TASKS
from spinscape_app.ui import components, forms, palette
from spinscape_app.views import readout
from spinscape_app.views.base import View
from spinscape_app.views.downloads import Downloads
from spinscape_app.views.figures import described, plot_menu

_MOST_ENTRIES_TO_DECODE = 2_000_000
_TRACE, _ANSWER = "Energy against time", "The answer"
_NO_RUN = "Press Run to watch the spins settle and the energy fall."
_NO_TRACE = "The run reported nothing before its best state, so there is no descent to draw."
_SWITCH_SX = {"& button": {"padding": "0 8px", "fontSize": "12px", "lineHeight": "22px", "whiteSpace": "nowrap"}}


class _Found(NamedTuple):
    problem: Problem
    result: Result | None
    scene: Scene
    answer: Answer | None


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
        self._live = False
        self._name, self._tiles, self._downloads = components.html(), components.html(), Downloads(self.store)

        self._state, self._state_heading = LiveState(), components.html()
        self._answer, self._answer_caption = components.plot_pane(), components.html()
        self._picture_choice = _switch(["Answer", "Spins"], self.guarded(self._draw_picture))
        self._picture = components.card(None, styles={"flex": "11 1 0"})
        self._heading = ""
        save_picture = plot_menu(self, lambda: self._heading, self._printable_picture, styles={})
        self._picture_top = forms.line(self._state_heading, self._picture_choice, save_picture)

        self._trace, self._trace_caption = LiveTrace(), components.html()
        self._trace_body = components.column()
        self._no_trace = components.html(sizing_mode="stretch_both")
        self._scale = _switch(["Whole", "Close up"], self.guarded(self._draw_trace))
        self._save_trace = plot_menu(self, lambda: _TRACE, self._printable_trace, styles={})
        top = forms.line(components.html(components.heading(_TRACE)), self._scale, self._save_trace)
        trace = components.card(None, top, self._trace_body, self._trace_caption)
        self._notes = components.html()
        shape = {"sizing_mode": "stretch_width", "height": 150, "styles": {"overflow": "hidden auto", "flex": "none"}}
        self.store.param.watch(self.guarded(self._follow_run), "progress")
        return components.column(
            forms.line(self._name, self._downloads.layout, styles={"align-items": "center"}),
            self._tiles,
            components.row(
                self._picture,
                components.column(trace, components.card(None, self._notes, **shape), styles={"flex": "9 1 0"}),
            ),
        )

    def compute(self) -> _Found:
        problem, result, earlier = self.store.problem, self.store.result, self._found
        scene = earlier.scene if earlier is not None and earlier.problem is problem else _prepared_scene(problem)
        answer = None
        if result is not None and result.problem is problem and problem.model.nonzeros <= _MOST_ENTRIES_TO_DECODE:
            try:
                answer = decode(problem, result.state())
            except InputError:  # An application of a later version still has its spins.
                answer = None
        return _Found(problem, result, scene, answer)

    def draw(self, computed: _Found) -> None:
        problem, result, scene, answer = self._found = computed
        self._live = False
        self._name.object = components.title(problem.name, readout.describe(problem))
        self._downloads.offer(problem, result)
        state = None if result is None else result.state()
        if problem is self._state.problem:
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
        if found.answer is not None and not found.answer.feasible:
            said.append("This state breaks a constraint. Try a longer run, or a higher penalty.")
        return components.heading(f"Run {run.label}") + components.sentences([*said, *found.result.explanation]) + about

    def _draw_picture(self, *_: Any) -> None:
        assert self._found is not None
        has_answer = self._answer.object is not None and not self._live
        self._picture_choice.visible = has_answer
        if has_answer and self._picture_choice.value == "Answer":
            self._heading, body = _ANSWER, [self._answer, self._answer_caption]
        else:
            self._heading = "One replica, live" if self._live else self._state_name(self._found.result)
            body = [self._state.pane, self._state.caption]
        self._state_heading.object = components.heading(self._heading)
        if self._picture.objects[1:] != body:
            self._picture[:] = [self._picture_top, *body]

    def _printable_picture(self, title: str) -> Any:
        if self._heading == _ANSWER:
            return described(self._answer.object, Description(title))
        return self._state.printable(title)

    def _printable_trace(self, title: str) -> Any:
        return self._trace.printable(Description(title, self._trace_keys))

    def _state_name(self, result: Result | None) -> str:
        if result is None:
            return "The instance"
        return "This run's best state" if any(run.energy < result.energy for run in self._results) else "The best state"

    def _draw_trace(self, *_: Any) -> None:
        assert self._found is not None
        result, progress = self._found.result, self.store.progress
        if self._live and progress is not None:
            trace, gap = self.store.trace, self._gap(progress.energy, None)
        elif result is not None and has_course(result):
            trace, gap = search_trace(result), self._gap(result.energy, result)
        else:
            trace, gap = np.empty(0, TRACE_COLUMNS), None
        keys = self._trace_keys = [
            Key(palette.BEST, "best so far", None, "solid"),
            Key(palette.NEUTRAL, "replicas", "square"),
        ]
        if gap is not None:
            reference = f"{readout.REFERENCE_NAMES[gap.kind]} {components.number(gap.reference)}"
            keys.append(Key(palette.REFERENCE, reference, None, "dashed"))
        if len(trace):
            self._trace.show(trace, None if gap is None else gap.reference, self._scale.value == "Close up")
        self._no_trace.object = components.notice(_NO_RUN if result is None else _NO_TRACE)
        self._trace_caption.object = components.caption("", keys if len(trace) else [])
        self._scale.visible, self._save_trace.visible = len(trace) > 1, len(trace) > 0
        body = self._trace.pane if len(trace) else self._no_trace
        if self._trace_body.objects != [body]:
            self._trace_body[:] = [body]

    def _follow_run(self, *_: Any) -> None:
        progress, found = self.store.progress, self._found
        if progress is None:
            if self._live:  # A run that failed changes nothing else in the store.
                self.refresh()
            return
        if not self.on_show or found is None or found.problem is not self.store.problem:
            return
        gap = self._gap(progress.energy, None)
        self._tiles.object = components.tiles(readout.progress_tiles(found.problem, progress, gap))
        self._state.advance(progress.current)
        if self._live:
            close_up = self._scale.value == "Close up"
            self._trace.advance(self.store.trace, None if gap is None else gap.reference, close_up)
        else:
            self._live = True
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

"""The Study view: what is kept and for how long, the study as a file, and the user's other studies."""

import shutil
import time
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as pmui

from spinscape import Problem
from spinscape.memory import format_bytes
from spinscape.study.archive import SUFFIX, study_bytes
from spinscape.study.identity import fingerprint
from spinscape_app.session.background import TASKS, in_background
from spinscape_app.session.caps import SERVER_CAPS
from spinscape_app.session.keeper import NEW
from spinscape_app.session.recipes import title_of
from spinscape_app.session.shelf import bytes_in, contents, last_used
from spinscape_app.sidebar.upload import FileButton, open_study
from spinscape_app.ui import components, forms
from spinscape_app.ui.browser import Saver
from spinscape_app.views.base import View

_PROBLEM_COLUMNS = ["Problem", "Variables", "Runs"]
_STUDY_COLUMNS = ["Last used", "Runs", "Sweeps", "On disk"]
_BUTTON = {"variant": "outlined", "size": "small", "margin": 0}
_DELETE, _CONFIRM = "Delete study", "Delete it for good?"


class StudyView(View):
    """Download the problems, runs and sweeps as one file, open such a file, or go to another study."""

    title, rank = "Study", 95
    watches = ("problems", "runs", "sweeps", "unkept")
    queue = TASKS

    def build(self) -> pn.viewable.Viewable:
        self._problems: list[Problem] = []
        self._others: list[Path] = []
        self._about, self._saver = components.html(), Saver(margin=0, width=0, height=0)
        self._download = pmui.Button(label="Download study", icon="download", on_click=self._save, **_BUTTON)
        named = {"label": "Open a study file", "uploaded_label": "Open a study file", "width": 180}
        upload = FileButton(partial(open_study, self.store), self.store.fail, **named | _BUTTON)
        top = components.card(
            None,
            self._about,
            _actions(None, self._download, upload, self._saver),
            sizing_mode="stretch_width",
            styles={"flex": "none"},
        )

        self._problem_table = _table(_PROBLEM_COLUMNS, self._enable, widths={"Problem": "55%"})
        self._show = pmui.Button(label="Show problem", on_click=self._show_problem, **_BUTTON)
        self._forget = pmui.Button(label="Delete problem", color="error", on_click=self._forget_problem, **_BUTTON)
        problems = components.card(None, _actions("Problems", self._show, self._forget), self._problem_table)

        self._study_table = _table(_STUDY_COLUMNS, self._enable, widths={"Last used": "40%"})
        new = pmui.Button(label="New study", href=f"?study={NEW}", target="_self", **_BUTTON)
        self._open = pmui.Button(label="Open study", target="_self", **_BUTTON)
        self._delete = pmui.Button(label=_DELETE, color="error", on_click=self._delete_study, **_BUTTON)
        studies = components.card(None, _actions("Other studies", new, self._open, self._delete), self._study_table)
        return components.column(top, components.row(problems, *[studies] * bool(self.store.keeper)))

    def missing(self) -> str | None:
        return None

    def compute(self) -> dict[Path, list[str]]:
        keeper = self.store.keeper
        others = [] if keeper is None else [study for study in keeper.shelf.studies() if study != keeper.folder]
        return {
            study: _row(study, kinds)
            for study in others
            if (kinds := [path.partition("/")[0] for path in contents(study)])
        }

    def draw(self, computed: dict[Path, list[str]]) -> None:
        store = self.store
        known = [*(run.original.problem for run in store.runs), *store.problems]
        self._problems = list({fingerprint(problem): problem for problem in known}.values())[::-1]
        self._others = list(computed)
        counts = {"problem": len(self._problems), "run": len(store.runs), "sweep": len(store.sweeps)}
        held = " · ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
        self._about.object = components.title("This study", held) + components.sentences(self._terms())
        rows = [[title_of(one), f"{one.num_variables:,}", str(len(store.runs_of(one)))] for one in self._problems]
        self._problem_table.param.update(selection=[], value=pd.DataFrame(rows, columns=_PROBLEM_COLUMNS))
        others = pd.DataFrame(list(computed.values()), columns=_STUDY_COLUMNS)
        self._study_table.param.update(selection=[], value=others)
        self._enable()

    def _terms(self) -> list[str]:
        keeper, caps = self.store.keeper, SERVER_CAPS
        file = "As a file it opens here, on another server, and in Python with spinscape.load_study."
        if keeper is None:
            return ["It is not kept after this Python process ends, unless you download it.", file]
        if self.store.unkept:
            return [self.store.unkept, file]
        if keeper.shelf.secret is None:
            kept = f"It is kept on this machine as you work, until you delete it, in {keeper.shelf.folder}."
        else:
            kept = (
                f"This server keeps it for this browser until {caps.keep_days:g} days after its last use. "
                f"Your studies may take {format_bytes(caps.max_disk_each * 2**20)} together."
            )
        if keeper.is_borrowed:
            kept = f"It came by a link, and your first change makes a copy of your own. {kept}"
        return [kept, "Whoever has this page's address can see all of it, and work on a copy.", file]

    def _enable(self, *_: Any) -> None:
        problem, study = _chosen(self._problem_table, self._problems), _chosen(self._study_table, self._others)
        self._show.disabled = problem is None
        # A problem with runs goes with the last of them, in the Runs view.
        self._forget.disabled = problem is None or bool(self.store.runs_of(problem))
        self._open.param.update(disabled=study is None, href=f"?study={study.name}" if study else "?")
        self._delete.param.update(disabled=study is None, label=_DELETE)

    def _save(self, _: Any) -> None:
        def saved(data: bytes) -> None:
            self._download.loading = False
            self._saver.save(f"study-{time.strftime('%Y-%m-%d')}{SUFFIX}", data)

        def failed(message: str) -> None:
            self._download.loading = False
            self.store.fail(message)

        self._download.loading = True
        in_background(partial(study_bytes, self.study), saved, failed)

    def _show_problem(self, _: Any) -> None:
        if (problem := _chosen(self._problem_table, self._problems)) is not None:
            self.store.open(problem)
            self.store.param.trigger("reopened")

    def _forget_problem(self, _: Any) -> None:
        doomed = _chosen(self._problem_table, self._problems)
        self.store.problems = [problem for problem in self.store.problems if problem is not doomed]

    def _delete_study(self, _: Any) -> None:
        if self._delete.label == _DELETE:
            self._delete.label = _CONFIRM
        elif study := _chosen(self._study_table, self._others):
            in_background(partial(shutil.rmtree, study, ignore_errors=True), self.refresh, self.store.fail)


def _actions(heading: str | None, *buttons: Any) -> pn.Row:
    first = [components.html(components.heading(heading), styles={"flex": "1 1 90px"})] if heading else []
    return forms.line(*first, *buttons, styles={"align-items": "center", "flex-wrap": "wrap", "gap": "8px"})


def _table(columns: list[str], chosen: Any, **params: Any) -> pn.widgets.Tabulator:
    table = components.table(pd.DataFrame(columns=columns), selectable=1, sortable=False, **params)
    table.param.watch(chosen, "selection")
    return table


def _chosen(table: pn.widgets.Tabulator, listed: list[Any]) -> Any:
    return next((listed[row] for row in table.selection if row < len(listed)), None)


def _row(study: Path, kinds: list[str]) -> list[str]:
    used, counts = time.strftime("%Y-%m-%d %H:%M", time.localtime(last_used(study))), Counter(kinds)
    return [used, str(counts["runs"]), str(counts["sweeps"]), format_bytes(bytes_in(study))]

"""The menu that downloads a run or its problem."""

import re
from typing import Any

import panel as pn
import panel_material_ui as pmui

import spinscape as ss
from spinscape import Problem, Result, formats
from spinscape_app.session.background import in_background
from spinscape_app.session.caps import current_caps
from spinscape_app.session.store import Message, Store
from spinscape_app.ui.browser import Saver

_OF_A_RUN = {
    "hdf5": ("Run, to reopen (.h5)", ".h5"),
    "csv": ("Samples (.csv)", ".csv"),
    "json": ("Samples and summary (.json)", ".json"),
}
# Finding out which formats can hold a problem converts it to each. Beyond this, a format refuses when it is chosen.
_MOST_ENTRIES_TO_TRY = 20_000
_BYTES_A_WRITTEN_ENTRY = 60


def file_stem(problem: Problem) -> str:
    return re.sub(r"[^\w.-]+", "-", problem.name).strip("-.").lower()[:80] or "problem"


def _likely_formats(problem: Problem) -> list[str]:
    free = not problem.is_constrained
    return [key for key, kind in ss.FORMATS.items() if kind.writable and (kind.holds_constraints or free)]


class Downloads:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._problem: Problem | None = None
        self._result: Result | None = None
        self._formats: list[str] = []
        self._saver = Saver(margin=0, width=0, height=0)
        shape = {"variant": "outlined", "size": "small", "margin": 0, "width": 136}
        self._menu = pmui.MenuButton(label="Download", icon="download", disabled=True, **shape)
        self._menu.on_click(self._chosen)
        self.layout = pn.Row(self._menu, self._saver, margin=0)

    def offer(self, problem: Problem | None, result: Result | None) -> None:
        if problem is not None and problem is not self._problem:
            small = problem.model.nonzeros <= _MOST_ENTRIES_TO_TRY
            self._formats = formats.writable_formats(problem) if small else _likely_formats(problem)
        self._problem, self._result = problem, result
        items: list[dict[str, str] | None] = []
        if result is not None:
            items = [*({"label": label, "run": key} for key, (label, _) in _OF_A_RUN.items()), None]
        for key in self._formats:
            kind = ss.FORMATS[key]
            items.append({"label": f"Problem as {kind.title} ({kind.suffixes[0]})", "problem": key})
        self._menu.param.update(items=items, disabled=problem is None)

    def _chosen(self, item: dict[str, Any]) -> None:
        problem, result, caps = self._problem, self._result, current_caps()
        if problem is None:
            return
        stem = file_stem(problem)

        def write() -> tuple[str, bytes, list[str]]:
            if result is not None and (key := item.get("run")):
                text_bytes = 0 if key == "hdf5" else 8 * result.num_reads * problem.num_variables
                caps.check_memory("This download", text_bytes)
                return f"{stem}-run{_OF_A_RUN[key][1]}", formats.result_bytes(result, key), []
            key = item["problem"]
            entries = problem.num_variables**2 // 8 if key == "matrix" else problem.model.nonzeros // 2
            caps.check_memory("This download", _BYTES_A_WRITTEN_ENTRY * entries)
            return stem + ss.FORMATS[key].suffixes[0], formats.problem_bytes(problem, key), formats.losses(problem, key)

        self._menu.loading = True
        in_background(write, self._written, self._failed)

    def _written(self, file: tuple[str, bytes, list[str]]) -> None:
        name, data, losses = file
        self._menu.loading = False
        self._saver.save(name, data)
        self._store.message = Message(f"{name}: {' '.join(losses)}", "info") if losses else None

    def _failed(self, message: str) -> None:
        self._menu.loading = False
        self._store.fail(message)

"""Typing or changing a small problem in a table."""

import math
import re
from typing import Any

import pandas as pd
import panel_material_ui as pmui

from spinscape import InputError, Problem
from spinscape_app.session.recipes import terms_of, typed_problem
from spinscape_app.session.store import Store
from spinscape_app.ui import components, forms

MOST_ROWS = 2000
_FACTORS = ["i", "j", "k"]
_COLUMNS = [*_FACTORS, "Weight"]
_HELP = (
    "Click a cell to type. A row is a weight times its variables; leave j and k empty for a field. "
    "Their sum is minimised."
)


class Editor:
    """The table holds the problem on show, and each edit shows the problem that the table then holds."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._labels: dict[str, Any] = {}
        self._own: Problem | None = None
        self._filling = False
        self._table = components.table(
            pd.DataFrame(columns=_COLUMNS),
            editable=_COLUMNS,
            sortable=False,
            selectable=False,
            sizing_mode="stretch_width",
            height=178,
            widths=dict.fromkeys(_FACTORS, "23%") | {"Weight": "31%"},
        )
        self._vartype = forms.select("Variables", options={"Spins (−1, +1)": "SPIN", "Bits (0, 1)": "BINARY"})
        new = pmui.Button(label="New table", variant="outlined", margin=0, width=104, height=37)
        self._caption = components.html()
        self.layout = forms.stack(forms.line(self._vartype, new), self._table, self._caption, styles={"gap": "8px"})

        new.on_click(lambda _: self._fill([(("a", "b"), -1.0)], apply=True))
        self._table.on_edit(self._apply)
        self._vartype.param.watch(self._apply, "value")
        store.param.watch(self._follow, "problem")
        self._follow()

    def _follow(self, *_: Any) -> None:
        problem = self._store.problem
        if problem is not None and problem is self._own:
            return
        self._own = None
        rows = math.inf if problem is None else problem.num_variables + problem.num_couplings
        if problem is None or rows + problem.num_higher_order_terms > MOST_ROWS or problem.degree > len(_FACTORS):
            self._table.visible, self._vartype.disabled = False, True
            limits = f"{MOST_ROWS:,} terms of up to {len(_FACTORS)} variables"
            self._say(f"The table holds {limits}, and this problem has more. Start a new table, or pick an example.")
            return
        self._filling = True
        self._vartype.value = problem.vartype
        self._filling = False
        self._fill(terms_of(problem))

    def _fill(self, terms: list[tuple[tuple[Any, ...], float]], apply: bool = False) -> None:
        names: dict[Any, str] = {}
        self._labels = {}
        for label in dict.fromkeys(label for labels, _ in terms for label in labels):
            # Labels such as 1 and "1" must not become one variable.
            name = str(label).strip() or repr(label)
            while name in self._labels:
                name += "'"
            names[label], self._labels[name] = name, label
        rows = [[*[*map(names.get, labels), "", "", ""][:3], forms.as_text(weight)] for labels, weight in terms]
        self._table.value = pd.DataFrame([*rows, [""] * len(_COLUMNS)], columns=_COLUMNS, dtype=object)
        self._table.visible, self._vartype.disabled = True, False
        self._say(_HELP)
        if apply:
            self._apply()

    def _apply(self, *_: Any) -> None:
        if self._filling:
            return
        rows = [[str(cell).strip() for cell in row] for row in self._table.value.fillna("").to_numpy()]
        if any(rows[-1]) and len(rows) <= MOST_ROWS:
            self._table.stream(dict.fromkeys(_COLUMNS, ""), follow=True)
        unfinished = [number for number, row in enumerate(rows, 1) if any(row) and not row[-1]]
        self._say(f"Row {unfinished[0]} has no weight, so it does not count." if unfinished else _HELP)
        try:
            terms = [self._term(number, row) for number, row in enumerate(rows, 1) if row[-1]]
            problem = self._own = typed_problem(terms, self._vartype.value == "BINARY")
        except InputError as error:
            self._store.fail(str(error))
        else:
            self._store.load("Reading the table…", lambda: problem)

    def _term(self, number: int, row: list[str]) -> tuple[list[Any], float]:
        weight = forms.as_number(f"The weight in row {number}", row[-1])
        assert weight is not None
        return [self._labels.get(name, _new_label(name)) for name in row[:-1] if name], weight

    def _say(self, text: str) -> None:
        self._caption.object = components.caption(text)


def _new_label(name: str) -> int | str:
    return int(name) if re.fullmatch(r"0|[1-9][0-9]{0,17}", name) else name

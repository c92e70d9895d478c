"""Typing or changing a small problem in a table."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
import panel_material_ui as pmui

from spinscape import InputError, Problem
from spinscape_app.session.recipes import Row, is_typable, rows_of, terms_of, typed_problem
from spinscape_app.session.store import Store
from spinscape_app.sidebar.rules import read_rule, rule_text
from spinscape_app.ui import components, forms
from spinscape_app.ui.components import name_text

MOST_ROWS = 2000
_FACTORS = ["i", "j", "k"]
_COLUMNS = [*_FACTORS, "Weight"]
_HELP = (
    "Click a cell to type. A row is a weight times its variables; leave j and k empty for a field. "
    "Their sum is minimised."
)
_RULE_COLUMNS = ["Name", "Constraint"]
_RULE_HELP = "A constraint reads like 2 a + b - c <= 3, with <=, >= or =. Its name may be left empty."
_OTHERWISE = "Start a new table, or pick an example."


class Editor:
    """Two tables hold the problem on show, and each edit shows the problem that they then hold."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._labels: dict[str, Any] = {}
        self._own: Problem | None = None
        self._filling = False
        self._table = _table(dict.fromkeys(_FACTORS, "23%") | {"Weight": "31%"}, height=178)
        self._rules = _table(dict(zip(_RULE_COLUMNS, ("29%", "71%"), strict=True)), height=118)
        self._constraints = forms.stack(
            self._rules, components.html(components.caption(_RULE_HELP)), styles={"gap": "8px"}
        )
        self._vartype = forms.select("Variables", options={"Spins (−1, +1)": "SPIN", "Bits (0, 1)": "BINARY"})
        new = pmui.Button(label="New table", variant="outlined", margin=0, width=104, height=37)
        self._caption = components.html()
        parts = forms.line(self._vartype, new), self._table, self._caption, self._constraints
        self.layout = forms.stack(*parts, styles={"gap": "8px"})

        new.on_click(lambda _: self._fill([(("a", "b"), -1.0)], apply=True))
        self._table.on_edit(self._apply)
        self._rules.on_edit(self._apply)
        self._vartype.param.watch(self._apply, "value")
        store.param.watch(self._follow, "problem")
        self._follow()

    def _follow(self, *_: Any) -> None:
        problem = self._store.problem
        if problem is not None and problem is self._own:
            return
        self._own = None
        if refusal := _refusal(problem):
            self._table.visible, self._constraints.visible, self._vartype.disabled = False, False, True
            self._say(f"{refusal} {_OTHERWISE}")
            return
        self._filling = True
        self._vartype.value = problem.vartype
        self._filling = False
        self._fill(terms_of(problem), rows_of(problem))

    def _fill(self, terms: list[tuple[tuple[Any, ...], float]], rules: Sequence[Row] = (), apply: bool = False) -> None:
        names: dict[Any, str] = {}
        self._labels = {}
        groups = [*(labels for labels, _ in terms), *(rule.left for rule in rules)]
        for label in dict.fromkeys(label for labels in groups for label in labels):
            # Labels such as 1 and "1" must not become one variable.
            name = str(label).strip() or repr(label)
            while name in self._labels:
                name += "'"
            names[label], self._labels[name] = name, label
        rows = [[*[*map(names.get, labels), "", "", ""][:3], forms.as_text(weight)] for labels, weight in terms]
        self._table.value = pd.DataFrame([*rows, [""] * len(_COLUMNS)], columns=_COLUMNS, dtype=object)
        written = [
            [name_text(name), rule_text({names[label]: weight for label, weight in left.items()}, sense, rhs)]
            for name, left, sense, rhs in rules
        ]
        self._rules.value = pd.DataFrame([*written, ["", ""]], columns=_RULE_COLUMNS, dtype=object)
        self._table.visible, self._constraints.visible, self._vartype.disabled = True, True, False
        self._say(_HELP)
        if apply:
            self._apply()

    def _apply(self, *_: Any) -> None:
        if self._filling:
            return
        rows, rules = _read(self._table), _read(self._rules)
        unfinished = [number for number, row in enumerate(rows, 1) if any(row) and not row[-1]]
        self._say(f"Row {unfinished[0]} has no weight, so it does not count." if unfinished else _HELP)
        try:
            terms = [self._term(number, row) for number, row in enumerate(rows, 1) if row[-1]]
            known = {name for row in rows if row[-1] for name in row[:-1]} | self._labels.keys()
            constraints = [self._rule(at, name, text, known) for at, (name, text) in enumerate(rules, 1) if text]
            problem = self._own = typed_problem(terms, self._vartype.value == "BINARY", constraints)
        except InputError as error:
            self._store.fail(str(error))
        else:
            self._store.load("Reading the table…", lambda: problem)

    def _term(self, number: int, row: list[str]) -> tuple[list[Any], float]:
        weight = forms.as_number(f"The weight in row {number}", row[-1])
        assert weight is not None
        return [self._label(name) for name in row[:-1] if name], weight

    def _rule(self, number: int, name: str, text: str, known: set[str]) -> Row:
        left, sense, rhs = read_rule(text, f"Constraint {number}", known)
        return Row(name or f"constraint {number}", {self._label(key): left[key] for key in left}, sense, rhs)

    def _label(self, name: str) -> Any:
        return self._labels.get(name, int(name) if re.fullmatch(r"0|[1-9][0-9]{0,17}", name) else name)

    def _say(self, text: str) -> None:
        self._caption.object = components.caption(text)


def _table(widths: dict[str, str], height: int) -> Any:
    shape = {"sizing_mode": "stretch_width", "height": height, "widths": widths}
    columns = list(widths)
    return components.table(pd.DataFrame(columns=columns), editable=columns, sortable=False, selectable=False, **shape)


def _read(table: Any) -> list[list[str]]:
    """Its cells. Once its last row is in use, it gains an empty one."""
    rows = [[str(cell).strip() for cell in row] for row in table.value.fillna("").to_numpy()]
    if any(rows[-1]) and len(rows) <= MOST_ROWS:
        table.stream(dict.fromkeys(table.value.columns, ""), follow=True)
    return rows


def _refusal(problem: Problem | None) -> str:
    """Why the tables cannot hold a problem, if they cannot."""
    if problem is None:
        return "There is no problem yet."
    terms = problem.num_variables + problem.num_couplings + problem.num_higher_order_terms
    if terms > MOST_ROWS or problem.degree > len(_FACTORS):
        return f"The table holds {MOST_ROWS:,} terms of up to {len(_FACTORS)} variables, and this problem has more."
    if problem.model.nonzeros - problem.polynomial.nonzeros > 3 * MOST_ROWS:
        return "This problem's constraints are too many or too long for the table."
    if not is_typable(problem):
        return "The table holds only free bits or free spins, and hard linear constraints on them."
    return ""

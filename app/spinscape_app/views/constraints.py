"""How a state stands with a problem's constraints: as a table, and as a board that can follow a run."""

from html import escape

import numpy as np
import pandas as pd

from spinscape import Problem
from spinscape_app.ui import components, palette
from spinscape_app.ui.components import name_text

# The worst first.
STATUS_COLOURS = {
    "broken": palette.FRUSTRATED,
    "soft, missed": palette.UP,
    "at its limit": palette.REFERENCE,
    "has slack": palette.BEST,
}
STATUSES = np.array(list(STATUS_COLOURS))
_MOST_NAMED, _MOST_CELLS = 24, 900


def constraint_table(problem: Problem, state: np.ndarray) -> pd.DataFrame:
    """A row for each constraint, in the problem's order. `status` is an index into `STATUSES`."""
    constraints, standing = problem.constraints, problem.standing(state)
    missed = standing.violations > 0
    # A sum of fractions may fall short of its limit by a rounding error.
    slacks = np.where(missed | (standing.slacks > 1e-12 * np.abs(standing.activities)), standing.slacks, 0.0)
    status = np.select([missed & ~constraints.soft, missed, slacks == 0], [0, 1, 2], 3)
    limits = {"lower": constraints.lower, "upper": constraints.upper}
    return pd.DataFrame({"left": standing.activities + 0.0, **limits, "slack": slacks, "status": status})


def limit_text(lower: float, upper: float) -> str:
    if lower == upper:
        return f"= {components.number(upper)}"
    if np.isfinite([lower, upper]).all():
        return f"{components.number(lower)} to {components.number(upper)}"
    return f"≤ {components.number(upper)}" if np.isfinite(upper) else f"≥ {components.number(lower)}"


def board(problem: Problem, state: np.ndarray | None) -> tuple[str, str]:
    """The markup of a cell for each constraint, coloured by its status, and of the caption beneath."""
    names, count = problem.constraint_names, len(problem.constraint_names)
    if not count:
        return components.notice("There are bounds, but no constraints. The Answer view lists the values."), ""
    table = constraint_table(problem, problem.bounds[0] if state is None else state)
    # Where a cell stands for several constraints, it takes the colour of the worst.
    firsts = np.arange(0, count, each := -(-count // _MOST_CELLS))
    status, cells = np.minimum.reduceat(table["status"].to_numpy(), firsts), []
    for row, worst in zip(table.iloc[firsts].itertuples(), status, strict=True):
        colour = palette.NEUTRAL if state is None else STATUS_COLOURS[STATUSES[worst]]
        name, limit = escape(name_text(names[row.Index])), limit_text(row.lower, row.upper)
        sides = limit if state is None else f"{components.number(row.left)}, wanted {limit}"
        words = f"<b>{name}</b><br>{sides}" if count <= _MOST_NAMED else ""
        hint = f"{name}: {sides}" if each == 1 else f"{name} and the next {each - 1:,}"
        fill = f"background:{colour}22;border-left:5px solid {colour}" if words else f"background:{colour}"
        cells.append(f'<div style="{fill}" title="{hint}">{words}</div>')
    columns = min(3, 1 + count // 7) if count <= _MOST_NAMED else int(np.ceil(np.sqrt(1.2 * len(cells))))
    kind = "board named" if count <= _MOST_NAMED else "board"
    markup = f'<div class="{kind}" style="grid-template-columns:repeat({columns},1fr)">{"".join(cells)}</div>'
    counts = np.bincount(table["status"], minlength=len(STATUSES)) * (state is not None)
    keys = [(STATUS_COLOURS[name], f"{name}: {n:,}") for name, n in zip(STATUSES, counts, strict=True) if n]
    note = f"A cell shows the worst of {each:,} constraints." if each > 1 else "A cell is a constraint."
    return markup, components.caption(note, keys)

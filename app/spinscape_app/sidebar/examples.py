"""Problems worth a first look, each one click away."""

from typing import Any

import panel_material_ui as pmui

from spinscape_app.session.recipes import Recipe, typed_problem
from spinscape_app.session.store import Store
from spinscape_app.sidebar.generator import OPENING, Generator

_TRIANGLE = [(("a", "b"), 1.0), (("b", "c"), 1.0), (("a", "c"), 1.0)]
# Title: why it is worth a look, and its recipe.
EXAMPLES: dict[str, tuple[str, Recipe | None]] = {
    "Frustrated triangle": ("Three spins that cannot all disagree", None),
    "Small spin glass": ("16 spins: the whole landscape is exact", Recipe("lattice", 4, 1, {"couplings": "gaussian"})),
    "Pegasus 16": ("The graph of a quantum annealer", OPENING),
    "Planted tiles": ("Hard, but the optimum is known", Recipe("tile", 48, 1, {})),
    "Travelling salesman": ("The shortest tour of 10 cities", Recipe("tsp", 10, 1, {})),
    "Map colouring": ("Four colours for 40 countries", Recipe("colouring", 40, 1, {})),
    "Knapsack": ("The most valuable load that fits", Recipe("knapsack", 30, 1, {})),
    "Assignment": ("10 workers, 10 tasks, the least cost", Recipe("assignment", 10, 1, {})),
    "Independent set": ("The most nodes with no edge between", Recipe("independent_set", 60, 1, {})),
    "Graph bisection": ("Equal halves, and the smallest cut", Recipe("bisection", 60, 1, {})),
}
_SX = {"& .MuiListItemButton-root": {"padding": "0 6px"}, "& .MuiListItemText-root": {"margin": "2px 0"}}


def example_list(store: Store, generator: Generator) -> pmui.MenuList:
    def open_example(item: dict[str, Any]) -> None:
        title = item["label"]
        if recipe := EXAMPLES[title][1]:
            generator.open(recipe)
        else:
            store.load(f"Opening {title}…", lambda: typed_problem(_TRIANGLE, binary=False).renamed(title))

    items = [{"label": title, "secondary": why, "icon": None} for title, (why, _) in EXAMPLES.items()]
    menu = pmui.MenuList(items=items, dense=True, highlight=False, sx=_SX, sizing_mode="stretch_width", margin=0)
    menu.on_click(open_example)
    return menu

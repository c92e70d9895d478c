"""What the dashboard and its views are to a notebook or a script."""

from typing import Any

import panel as pn

from spinscape import Problem, Result, Study
from spinscape.study.identity import same_problem
from spinscape_app.session.recipes import recipe_of
from spinscape_app.session.store import Store
from spinscape_app.ui.notebook import load_extension

CELL_HEIGHT = 620


class Widget(pn.viewable.Viewer):
    """Something that shows a store."""

    def __init__(self, source: Any = None, **params: Any) -> None:
        """`source` is a Problem, a Result, a list of Results, a Study, or another widget, whose state it shares."""
        load_extension()
        super().__init__(**params)
        self.store = Store.of(source)

    @property
    def problem(self) -> Problem | None:
        """The problem on show, for the next cell."""
        return self.store.problem

    @property
    def result(self) -> Result | None:
        """The result on show, for the next cell: the latest, unless another has been reopened."""
        return self.store.result

    @property
    def results(self) -> list[Result]:
        """Every run in the history, oldest first."""
        return [run.result for run in self.store.runs]

    @property
    def study(self) -> Study:
        """The problems, runs and sweeps so far, to save or to analyse."""
        study, problem = self.store.study(), self.store.problem
        known = [*study.problems, *(result.problem for result in study.results)]
        if problem is not None and recipe_of(problem) is None and not any(same_problem(problem, one) for one in known):
            study.problems.append(problem)
        return study

    def show(self, port: int = 0, open: bool = True) -> Any:
        """Serve it on loopback and open a browser. A script waits here until Ctrl-C; a notebook gets the server.

        Args:
            port: By default, a free one.
            open: Whether to open the browser.
        """
        from spinscape_app.server.serving import show

        return show(self, port, open)

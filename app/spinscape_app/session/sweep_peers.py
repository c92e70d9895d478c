"""The dashboard's list of other people's solvers, as solvers of a sweep."""

from typing import Any

from spinscape import METHODS, InputError, Problem, Result
from spinscape.bench import Solver
from spinscape.errors import unknown_name
from spinscape_app.session.peers import PEERS


class PeerSolver(Solver):
    """Its own options are its budget: it takes neither the sweep's time limit nor its seeds."""

    def settings(self, time_limit: float | None) -> dict[str, Any]:
        return dict(self.options)

    def solve(self, problem: Problem, **settings: Any) -> Result:
        return PEERS[self.method].configure(**self.options).solve(problem, settings["stop"])

    def _checked(self, method: Any, options: dict[str, Any]) -> str:
        if method not in PEERS:
            raise InputError(unknown_name("solver", method, [*METHODS, *PEERS]))
        if not PEERS[method].available():
            raise InputError(f"{PEERS[method].title} is not available here.")
        PEERS[method].configure(**options)
        return method

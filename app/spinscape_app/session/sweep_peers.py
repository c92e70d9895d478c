"""The dashboard's list of other people's solvers, as solvers of a sweep."""

from typing import Any

from spinscape import METHODS, InputError, Problem, Result
from spinscape.bench import Solver
from spinscape.driver import SolveOptions
from spinscape.errors import unknown_name
from spinscape_app.session.peers import PEERS


class PeerSolver(Solver):
    """One of the other people's solvers that the dashboard offers, for a `bench.Sweep`. It takes no seed.

    Under a time limit it makes reads until the time is used, or until `num_reads` if that is given. It always finishes
    the read that it has begun. A QPU is held to no limit, since more reads would spend more quota.

    Args:
        method: "dwave-sa", "dwave-tabu", "openjij-sa", "openjij-sqa", "kerberos" or "dwave-qpu".
        label, reduced, only: As for `bench.Solver`.
        **options: The peer's own, and `time_limit`.

    Example:
        >>> from spinscape import bench
        >>> peer = PeerSolver("dwave-sa", num_sweeps=100)
        >>> sweep = bench.Sweep(bench.cases("tile", [4, 8]), ["sa", peer], time_limit=0.1)
    """

    def settings(self, time_limit: float | None) -> dict[str, Any]:
        return super().settings(time_limit if PEERS[self.method].batched else None)

    def solve(self, problem: Problem, **settings: Any) -> Result:
        peer, time_limit = PEERS[self.method], settings.get("time_limit")
        own = {name: value for name, value in self.options.items() if name != "time_limit"}
        endless = time_limit is not None and "num_reads" not in own
        return peer.configure(**own).solve(problem, settings["stop"], time_limit, endless)

    def _checked(self, method: Any, options: dict[str, Any]) -> str:
        if method not in PEERS:
            raise InputError(unknown_name("solver", method, [*METHODS, *PEERS]))
        peer, own = PEERS[method], dict(options)
        if not peer.available():
            raise InputError(f"{peer.title} is not available here.")
        if peer.batched:
            SolveOptions.configure(time_limit=own.pop("time_limit", None))
        peer.configure(**own)
        return method

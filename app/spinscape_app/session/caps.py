"""What one browser may ask of a server that others share. Notebooks and scripts are not capped."""

import math
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any

import param
import scipy.sparse

from spinscape import InputError, Problem, Result
from spinscape.kernels.lanes import blocks_for
from spinscape.kernels.threads import available_threads
from spinscape.memory import format_bytes
from spinscape.options import Options

_ABOVE_ZERO = {"bounds": (0, None), "inclusive_bounds": (False, True)}


class Caps(Options):
    """Each is a keyword of `serve` and a flag of `spinscape serve`."""

    key, title = "serve", "Caps"

    max_variables = param.Integer(5_000_000, bounds=(1, None), doc="The most variables in a problem.")
    max_couplings = param.Integer(30_000_000, bounds=(1, None), doc="The most couplings and terms in a problem.")
    max_upload = param.Number(256.0, doc="The largest upload, in MiB.", **_ABOVE_ZERO)
    max_session_memory = param.Number(4.0, doc="Memory for one session's problems and runs, in GiB.", **_ABOVE_ZERO)
    max_seconds = param.Number(600.0, doc="The longest that a job may run, in seconds.", **_ABOVE_ZERO)
    max_jobs = param.Integer(2, bounds=(1, 1024), doc="How many jobs may run at once. The rest wait in a queue.")
    max_queue = param.Integer(100, bounds=(0, None), doc="How many jobs may wait.")
    max_sessions = param.Integer(100, bounds=(1, None), doc="How many tabs may be open at once.")
    keep_days = param.Number(30.0, doc="Days that a visitor's study is kept after its last use.", **_ABOVE_ZERO)
    max_disk_each = param.Number(512.0, doc="Disk space for one visitor's studies, in MiB.", **_ABOVE_ZERO)
    max_disk = param.Number(10.0, doc="Disk space for all visitors' studies, in GiB.", **_ABOVE_ZERO)

    @property
    def upload_bytes(self) -> int:
        return int(self.max_upload * 2**20)

    def check_size(self, what: str, variables: int, couplings: int) -> None:
        for count, name in ((variables, "variables"), (couplings, "couplings")):
            if count > (most := getattr(self, f"max_{name}")):
                raise refusal(f"{what} has {count:,} {name}", f"{most:,}", f"max_{name}")

    def check_problem(self, problem: Problem) -> None:
        """A constraint, and each of its coefficients, counts as a coupling."""
        in_rows = problem.model.nonzeros - problem.polynomial.nonzeros
        terms = problem.num_couplings + problem.num_higher_order_terms + in_rows
        self.check_size(problem.name, problem.num_variables, terms)

    def check_memory(self, what: str, needed: float, held: Iterable[Problem | Result] = ()) -> None:
        """Refuse work that would not fit beside the problems and results that a session already holds."""
        most = self.max_session_memory * 2**30
        if needed > most:
            raise refusal(f"{what} needs about {format_bytes(needed)}", format_bytes(most), "max_session_memory")
        if needed + (taken := sum(map(_bytes_of, set(held)))) > most:
            raise InputError(
                f"{what} does not fit beside your earlier runs, which hold {format_bytes(taken)} of the "
                f"{format_bytes(most)} that this server allows. Delete some in the Runs or Study view."
            )

    def check_seconds(self, seconds: float | None) -> None:
        if seconds is not None and seconds > self.max_seconds:
            raise refusal(f"The time limit is {seconds:g} s", f"{self.max_seconds:g} s", "max_seconds")

    def check_threads(self, threads: int | None) -> None:
        if threads is not None and threads > (cores := available_threads()) and math.isfinite(self.max_seconds):
            raise InputError(f"This server has {cores} cores, so a run cannot have {threads} threads.")


SERVER_CAPS = Caps()
"""This process's. `serve` sets them."""
_UNCAPPED = Caps(
    max_variables=2**62, max_couplings=2**62, max_upload=2**20, max_session_memory=2**20, max_seconds=math.inf
)


def current_caps() -> Caps:
    """The caps that hold for the caller. Ask on the event loop: a thread does not know whom it serves."""
    return SERVER_CAPS if is_served() else _UNCAPPED


def is_served() -> bool:
    """Whether this code runs for a browser's session, and not for a notebook or a script."""
    import panel as pn  # Not at the top: the command line reads `Caps` for its flags, and starts without Panel.

    return pn.state.curdoc is not None and pn.state.curdoc.session_context is not None


def refusal(fact: str, most: str, cap: str) -> InputError:
    flag = cap.replace("_", "-")
    return InputError(f"{fact}, and this server allows {most}. Whoever runs it can raise --{flag}.")


def solve_bytes(problem: Problem, reads: int) -> int:
    """About what a solve takes: working copies of the model, and of each state as bytes for the views."""
    width = problem.constrained_model.num_digits if problem.is_constrained else problem.num_variables
    return 2 * _bytes_of(problem) + 64 * blocks_for(reads) * (2 * width + 64)


def _bytes_of(held: Problem | Result) -> int:
    if isinstance(held, Result):
        return held.lanes.words.nbytes + held.energies.nbytes + held.trace.nbytes
    return _array_bytes(held.model)


def _array_bytes(part: Any) -> int:
    if scipy.sparse.issparse(part):
        return part.data.nbytes + part.indices.nbytes + part.indptr.nbytes
    if is_dataclass(part):
        return sum(_array_bytes(getattr(part, field.name)) for field in fields(part))
    return getattr(part, "nbytes", 0)

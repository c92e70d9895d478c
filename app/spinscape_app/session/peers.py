"""Other people's solvers, offered beside ours where they are installed, under the same timing and re-scoring."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar

import dimod
import panel as pn
import param

from spinscape import InputError, Problem, Result, solve
from spinscape.analysis import FittedSampler
from spinscape.options import Options
from spinscape_app.session.caps import is_served

# They take a Python object for each coupling, and cannot be stopped within a read.
_MOST_COUPLINGS = 2_000_000
_MOST_DENSE = 6000
_MOST_UPDATES_A_READ = 2e9
_MOST_SPINS = 50_000_000
_BATCH_SECONDS = 0.25


class Peer(Options):
    """A dimod sampler. Its parameters are passed to `sample`."""

    module: ClassVar[str]
    sampler_name: ClassVar[str]
    note: ClassVar[str] = "It is classical, and ran on this machine's CPU."
    device: ClassVar[str] = "CPU"
    dense: ClassVar[bool] = False
    """Whether it stores a full matrix."""
    batched: ClassVar[bool] = True
    """Whether its reads may be split over several calls, between which Stop is heard."""

    num_reads = param.Integer(20, bounds=(1, 10_000), doc="How many states to return.")

    @classmethod
    def available(cls) -> bool:
        return _installed(cls.module)

    @classmethod
    def source(cls) -> tuple[list[str], str]:
        """For a script: the imports, and the statement that samples `bqm`, with {} for the options."""
        return [f"from {cls.module} import {cls.sampler_name}"], f"sampleset = {cls.sampler_name}().sample(bqm, {{}})"

    def sampler(self) -> dimod.Sampler:
        return getattr(import_module(self.module), self.sampler_name)()

    def arguments(self) -> dict[str, Any]:
        return self.settings()

    def solve(self, problem: Problem, stop: Any, time_limit: float | None = None, endless: bool = False) -> Result:
        """No read is begun that would end after `time_limit`, but for the first. `endless` ignores `num_reads`."""
        given = problem.to_penalty() if problem.is_constrained else problem
        if given.num_couplings + given.num_higher_order_terms > _MOST_COUPLINGS:
            raise InputError(f"{self.title} is offered for up to {_MOST_COUPLINGS:,} couplings.")
        if self.dense and given.num_variables > _MOST_DENSE:
            raise InputError(f"{self.title} stores a full matrix, so it takes up to {_MOST_DENSE:,} variables.")
        if getattr(self, "num_sweeps", 0) * given.model.nonzeros > _MOST_UPDATES_A_READ:
            raise InputError(f"One read of {self.title} would take too long to stop. Ask for fewer sweeps.")
        # However quick the reads are, their states have to fit in memory.
        most_reads = max(self.num_reads, _MOST_SPINS // (given.num_variables + 100)) if endless else self.num_reads
        result = self._run(problem, stop, most_reads, time_limit or math.inf)
        explanation = (f"{self.title}: {self.summary()} {self.note}", *result.explanation)
        return replace(result, method=self.key, backend=self.device, settings=self.settings(), explanation=explanation)

    def _run(self, problem: Problem, stop: Any, reads: int, seconds: float) -> Result:
        return solve(problem, method=_Stoppable(self.sampler(), self, reads, seconds), stop=stop, backend="cpu")


class _Stoppable(dimod.Sampler):
    """Gives a sampler numbered variables, which all of them accept, and ends its work on Stop or at its time limit."""

    properties: ClassVar[dict[str, Any]] = {}
    parameters: ClassVar[dict[str, Any]] = {"interrupt_function": []}

    def __init__(self, child: dimod.Sampler, peer: Peer, reads: int, seconds: float) -> None:
        self._child, self._peer, self._reads, self._seconds = child, peer, reads, seconds

    def sample(self, bqm: dimod.BinaryQuadraticModel, interrupt_function: Callable[[], bool]) -> dimod.SampleSet:
        deadline = time.perf_counter() + self._seconds
        numbered, labels = bqm.relabel_variables_as_integers(inplace=False)

        def interrupted() -> bool:
            return interrupt_function() or time.perf_counter() > deadline

        left = self._reads
        batches: list[dimod.SampleSet] = []
        reads = 1
        while reads > 0 and not (batches and interrupted()):
            started = time.perf_counter()
            batches.append(self._call(numbered, reads, interrupted))
            now, left = time.perf_counter(), left - reads
            in_time = reads * (deadline - now) / max(now - started, 1e-9)
            reads = int(min(reads * (4 if now - started < _BATCH_SECONDS else 1), left, in_time))
        sampleset = dimod.concatenate(batches) if len(batches) > 1 else batches[0]
        return sampleset.relabel_variables(labels, inplace=False)

    def _call(self, bqm: dimod.BinaryQuadraticModel, reads: int, interrupted: Callable[[], bool]) -> dimod.SampleSet:
        with ThreadPoolExecutor(1) as thread:
            call = thread.submit(self._child.sample, bqm, **self._peer.arguments() | {"num_reads": reads})
            while not wait([call], timeout=0.1).done:
                # A dwave-hybrid workflow can be stopped from outside.
                if interrupted() and (workflow := getattr(self._child, "runnable", None)):
                    workflow.stop()
        return call.result()


class _Annealer(Peer):
    num_sweeps = param.Integer(1000, bounds=(1, 1_000_000), doc="Sweeps for each read.")


class DwaveAnnealing(_Annealer):
    """D-Wave's simulated annealing."""

    key, title = "dwave-sa", "dwave-samplers annealing"
    module, sampler_name = "dwave.samplers", "SimulatedAnnealingSampler"


class DwaveTabu(Peer):
    """D-Wave's multistart tabu search."""

    key, title = "dwave-tabu", "dwave-samplers tabu"
    module, sampler_name = "dwave.samplers", "TabuSampler"
    dense = True

    timeout = param.Integer(100, bounds=(1, 10_000), doc="Milliseconds for each read.")


class OpenJijAnnealing(_Annealer):
    """OpenJij's simulated annealing."""

    key, title = "openjij-sa", "OpenJij annealing"
    module, sampler_name = "openjij", "SASampler"


class OpenJijQuantum(_Annealer):
    """Simulated quantum annealing, by path-integral Monte Carlo."""

    key, title = "openjij-sqa", "OpenJij SQA (classical)"
    module, sampler_name = "openjij", "SQASampler"
    note = "It is a classical simulation on this machine's CPU, and no quantum annealer."


class Kerberos(Peer):
    """dwave-hybrid's race of three solvers, with simulated annealing in the QPU's place."""

    key, title = "kerberos", "Kerberos (classical stand-in)"
    module, sampler_name = "hybrid", "KerberosSampler"
    note = "No quantum annealer took part: a classical sampler stood in for it."
    dense = True

    num_reads = param.Integer(1, bounds=(1, 100), doc="How many times to run the whole workflow.")
    max_iter = param.Integer(10, bounds=(1, 1000), doc="The most rounds of the race.")
    convergence = param.Integer(3, bounds=(1, 1000), doc="Stop after this many rounds without a gain.")

    @classmethod
    def source(cls) -> tuple[list[str], str]:
        imports = ["from dwave.samplers import SimulatedAnnealingSampler", "from hybrid import KerberosSampler"]
        return imports, "sampleset = KerberosSampler().sample(bqm, qpu_sampler=SimulatedAnnealingSampler(), {})"

    def arguments(self) -> dict[str, Any]:
        # Left to itself, Kerberos would open a connection to D-Wave.
        return self.settings() | {"qpu_sampler": DwaveAnnealing().sampler()}


class Qpu(Peer):
    """The quantum annealer of your D-Wave account. Running sends it the problem and spends your quota."""

    key, title = "dwave-qpu", "D-Wave QPU"
    module, sampler_name = "dwave.system", "DWaveSampler"
    note = "The wall time includes embedding and the network; the QPU's own time is given apart."
    device = "D-Wave QPU"
    batched = False

    num_reads = param.Integer(100, bounds=(1, 10_000), doc="How many anneals.")
    annealing_time = param.Number(20.0, bounds=(0.5, 2000), doc="Microseconds for each anneal.")

    @classmethod
    def available(cls) -> bool:
        """Judged from the presence of a configuration alone, and never for a visitor to a shared server."""
        if not (super().available() and _is_own_machine()):
            return False
        from dwave.cloud.config import get_configfile_paths

        return any(map(os.environ.get, ("DWAVE_API_TOKEN", "DWAVE_CONFIG_FILE"))) or bool(get_configfile_paths())

    @classmethod
    def source(cls) -> tuple[list[str], str]:
        imports = ["from dwave.system import DWaveSampler", "from spinscape.analysis import FittedSampler"]
        return imports, "with FittedSampler(DWaveSampler()) as qpu:\n    sampleset = qpu.sample(bqm, {})"

    def _run(self, problem: Problem, stop: Any, reads: int, seconds: float) -> Result:
        """In one call, and with the problem's own labels, which say where a native problem lies on the chip."""
        with self.sampler() as qpu:
            return solve(problem, method=FittedSampler(qpu), stop=stop, backend="cpu", **self.arguments())


PEERS: dict[str, type[Peer]] = {
    peer.key: peer for peer in (DwaveAnnealing, DwaveTabu, OpenJijAnnealing, OpenJijQuantum, Kerberos, Qpu)
}


@cache
def _installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ModuleNotFoundError:
        return False


def _is_own_machine() -> bool:
    if not is_served():
        return True
    request = pn.state.curdoc.session_context.request
    # Behind a proxy every visitor comes from loopback, but asks for another host or is marked as forwarded.
    forwarded = any(name.lower().startswith(("x-forwarded", "x-real-ip", "forwarded")) for name in request.headers)
    named = str(getattr(request, "host", "")).rpartition(":")[0] in ("localhost", "127.0.0.1", "[::1]")
    return named and not forwarded and getattr(request, "remote_ip", "") in ("127.0.0.1", "::1")

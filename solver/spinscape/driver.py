"""`solve`: the budget, stopping, progress and exact re-scoring that are the same for every method."""

import math
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import param

from spinscape.auto.proofs.floor import known_floor
from spinscape.auto.proofs.scales import run_at_one_scale
from spinscape.auto.proofs.verdict import judged
from spinscape.backends.protocol import Backend
from spinscape.backends.select import DEVICE_FILLING_METHODS, open_backend
from spinscape.constrained_driver import concluded, run_constrained
from spinscape.constraints.model import ConstrainedModel
from spinscape.errors import InputError, unknown_name
from spinscape.interop import DIMOD_MODELS, as_states, from_dimod, from_ising, from_tuple
from spinscape.kernels.clock import Clock
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.kernels.threads import Threads, available_threads
from spinscape.memory import require_memory
from spinscape.methods.adapting import run_method
from spinscape.methods.base import METHODS, Method, Outcome
from spinscape.methods.external import ExternalSampler
from spinscape.methods.recovery import despite_device_errors
from spinscape.model import Model
from spinscape.options import POSITIVE, Options
from spinscape.problem import Problem
from spinscape.result import Progress, Result
from spinscape.runtime import reads
from spinscape.runtime.constrained import ConstrainedMonitor
from spinscape.runtime.monitor import Monitor
from spinscape.runtime.run import Run
from spinscape.runtime.target import target_energy
from spinscape.states import States
from spinscape.summary import infeasibility_text

DEFAULT_REPLICAS = 128
# About how many states a search that takes constraints returns, unless more are asked for.
_CONSTRAINED_READS = 8


class SolveOptions(Options):
    """The options that every method takes."""

    key, title = "solve", "Solve"

    time_limit = param.Number(None, doc="Wall time for the solve, in seconds.", **POSITIVE)
    num_reads = param.Integer(None, bounds=(1, None), allow_None=True, doc="How many states to return.")
    seed = param.Integer(
        None, bounds=(0, None), allow_None=True, doc="Makes a run without a time limit repeat exactly."
    )
    target = param.Number(None, allow_None=True, doc="Stop on reaching this energy.")
    threads = param.Integer(None, bounds=(1, 4096), allow_None=True, doc="The most CPU threads. Default: one a core.")
    backend = param.String("auto", doc="Where to compute: auto, cpu, cuda, or devices as in cuda:0,1.")


def solve(
    problem: Any,
    couplings: Any = None,
    *,
    method: Any = "auto",
    time_limit: float | None = None,
    num_reads: int | None = None,
    seed: int | None = None,
    target: float | None = None,
    target_value: float | None = None,
    threads: int | None = None,
    backend: str = "auto",
    initial_states: Any = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    client: Any = None,
    **options: Any,
) -> Result:
    """Minimise a problem's energy, subject to its constraints.

    Args:
        problem: A Problem, a dimod model, a path, (Q, offset) or (h, J, offset); or, with `couplings`, the fields.
        couplings: As for `Problem.from_ising`.
        method: A name from `METHODS`, or any dimod sampler.
        time_limit: Seconds for the whole call, one-off compilation excluded. Schedules are fitted to it.
        num_reads: How many states to return. If the method has fewer, the lowest are repeated.
        seed: Without a time limit, the same seed gives the same states on any number of threads. By default one is
            drawn, and kept in `Result.settings`.
        target: Stop on reaching this energy, to within rounding.
        target_value: The same in the problem's own terms, as `Result.value` is: a cut, or a maximised objective.
        threads: The most CPU threads to use. There is never more than one a core, which is the default.
        backend: "auto", "cpu", "cuda", or devices as in "cuda:0,1".
        initial_states: States to start from: rows of values, mappings by label, a SampleSet or a Result. The answer
            is no worse than the best of them, unless the method draws Boltzmann samples.
        on_progress: Called with a Progress up to 20 times a second, from the calling thread.
        stop: Set this event, or press Ctrl-C, to get the best state so far.
        client: A Dask client, cluster or scheduler's address, over whose workers the replicas are spread.
        **options: The method's own, such as `num_sweeps`; and with a client, `shares`.

    Example:
        >>> triangle = {(0, 1): 1, (1, 2): 1, (0, 2): 1}
        >>> solve([0, 0, 0], triangle, method="sa", target=-1, seed=1).energy
        -1.0
    """
    if isinstance(couplings, str):
        raise InputError(f"The second argument is the couplings. To choose a method, write method={couplings!r}.")
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function of one Progress, not {on_progress!r}.")
    if stop is not None and not hasattr(stop, "is_set"):
        raise InputError(f"stop must be a threading.Event, not {stop!r}.")
    common = SolveOptions.configure(
        time_limit=time_limit, num_reads=num_reads, seed=seed, target=target, threads=threads, backend=backend
    )
    shares = None if client is None else options.pop("shares", None)
    # The registry's first use imports every method, which is as one-off as compilation.
    solver = _named_method(method, options) if isinstance(method, str) else None
    clock = Clock()
    problem = as_problem(problem, couplings)
    common.target = target_energy(problem, common.target, target_value)
    solver = solver or ExternalSampler(method, problem, options)
    sampling = solver.sampling
    if client is not None:
        with clock.paused():
            from spinscape.cluster.spread import Spread

        solver = Spread(solve, solver, method, problem, client, shares, common.settings() | options)
    monitor = (ConstrainedMonitor if problem.is_constrained else Monitor)(
        problem,
        clock,
        time_limit=common.time_limit,
        target=common.target,
        stop=stop,
        on_progress=on_progress,
        floor=known_floor(problem),
    )

    # More threads than cores would only wait for each other, and methods would plan for work that cannot be done.
    cores = available_threads()
    with ExitStack() as stack, stopping_on_ctrl_c(monitor.interrupt):
        pool = stack.enter_context(closing(Threads(min(common.threads or cores, cores))))
        model = problem.model.objective if problem.is_constrained else problem.model.spin_form()
        device = open_backend(common.backend if client is None else "cpu", model, pool, common.time_limit)
        stack.callback(device.close)
        drawn_seed = int(np.random.default_rng().integers(2**31)) if common.seed is None else common.seed
        start = _starting_states(problem, initial_states, common.time_limit, pool, sampling)
        # Only replicas that this process evolves can be cut down to the time.
        own_replicas = isinstance(method, str) and not solver.exact and client is None
        run = _start(problem.model, solver, common, device, monitor, drawn_seed, start, own_replicas)
        run = replace(run, sampling=sampling)
        setup_ended = clock.seconds()
        if problem.is_constrained:
            outcome = _run_recovering(solver, problem, run)
        else:
            outcome = run_at_one_scale(_run_recovering, solver, problem, model, run)
        solve_ended = clock.seconds()
        proven = outcome.tolerance is not None or outcome.infeasible
        stop_reason = monitor.stop_reason or ("time_limit" if run.timed and not proven else "finished")
        if problem.is_constrained:
            outcome, scores = concluded(problem, outcome, run, common.num_reads)
            states = outcome.states
        else:
            states, scores = reads.best_first(problem.model, outcome.states, run, common.num_reads)
            outcome = judged(problem, outcome, float(scores[0]), run)
            # A short run may reach the target and end between two looks at its replicas.
            if stop_reason == "finished" and not proven and common.target is not None and scores[0] <= common.target:
                stop_reason = "target"
        details = {**outcome.details, **({"bound_trace": [*monitor.bound_trace]} if monitor.bound_trace else {})}
        if outcome.lower_bound is not None:
            monitor.raise_bound(outcome.lower_bound)
        trace = monitor.conclude(states.spins(0), scores)

    name = solver.key if isinstance(method, str) else type(method).__name__
    chosen = common.settings() | solver.settings() | {"method": name, "seed": drawn_seed}
    if run.replicas != DEFAULT_REPLICAS and not run.timed:
        chosen["num_reads"] = run.replicas if run.kept and device.name == "cuda" else states.count
    ended, wall = clock.seconds(), clock.wall_seconds()
    result = Result(
        problem=problem,
        lanes=states,
        energies=scores,
        method=name,
        backend=outcome.backend or device.name,
        settings={option: value for option, value in chosen.items() if value is not None},
        timing={
            "wall": wall,
            "compile": max(0.0, wall - ended),
            "setup": setup_ended,
            "solve": solve_ended - setup_ended,
            "finish": ended - solve_ended,
        },
        trace=trace,
        updates=monitor.updates,
        stop_reason=stop_reason,
        explanation=tuple(run.explanation),
        lower_bound=monitor.shown_bound(),
        certified=outcome.tolerance is not None,
        tolerance=outcome.tolerance,
        details=details,
        proved_infeasible=outcome.infeasible,
    )
    if not monitor.feasible:
        return replace(result, explanation=(*result.explanation, infeasibility_text(result)))
    return result


def as_problem(source: Any, couplings: Any = None) -> Problem:
    """Whatever `solve` accepts, as a Problem."""
    if couplings is not None:
        return from_ising(source, couplings)
    if isinstance(source, Problem):
        return source
    if isinstance(source, str | os.PathLike):
        from spinscape.formats import load

        return load(source)
    if isinstance(source, DIMOD_MODELS):
        return from_dimod(source)
    if (problem := from_tuple(source)) is not None:
        return problem
    raise InputError(
        f"Cannot solve a {type(source).__name__} alone. Give a Problem, a dimod model or a path; biases with "
        "couplings, as solve(biases, couplings); or Problem.from_qubo(matrix)."
    )


def _run_recovering(method: Method, model: Model | Problem, run: Run) -> Outcome:
    """On a spin model or a constrained problem."""
    if isinstance(model, Problem):
        return despite_device_errors(partial(run_constrained, method, model), run)
    return despite_device_errors(partial(run_method, method, model), run)


def _named_method(name: str, options: dict[str, Any]) -> Method:
    method = METHODS.find(name)
    keywords = ["method", "target_value", "initial_states", "on_progress", "stop", "client"]
    valid = [*method.declared(), *SolveOptions.declared(), *keywords]
    for option in options.keys() - set(valid):
        raise InputError(unknown_name(f"{method.key} option", option, valid))
    return method.configure(**options)


def _starting_states(
    problem: Problem, given: Any, time_limit: float | None, threads: Threads, sampling: bool
) -> States | None:
    if given is None:
        return None
    # Only between plain problems do a Result's packed states mean the same.
    if not isinstance(given, Result) or problem.is_constrained or given.problem.is_constrained:
        states = as_states(problem, given)
        if not states.count:
            raise InputError("initial_states holds no state.")
        return states
    # A Result's states stay packed. They are in order, so the lowest are kept where time is short.
    count = given.num_reads
    if time_limit is not None and not sampling:
        count = min(count, reads.most_reads(problem.model, time_limit / 2, threads))
    words = given.lanes.words[: blocks_for(count)]
    if given.problem is not problem and given.problem.labels != problem.labels:
        columns = [given.problem.labels.position(label) for label in problem.labels]
        if None in columns:
            raise InputError(f"The sample has no value for variable {problem.labels[columns.index(None)]!r}.")
        words = words.take(np.array(columns, np.int64), axis=1)
    # Chains go on from samples as they are, repeats and all.
    return States(words, count) if sampling else reads.without_repeats(States(words, count), threads)


def _start(
    model: Model | ConstrainedModel,
    method: Method,
    common: SolveOptions,
    backend: Backend,
    monitor: Monitor,
    seed: int,
    start: States | None,
    own_replicas: bool,
) -> Run:
    # A run that is to repeat cannot size itself by the machine.
    repeats = common.seed is not None and common.time_limit is None
    plain, size = (model.objective, model.num_digits) if isinstance(model, ConstrainedModel) else (model, model.size)
    replicas = rows = common.num_reads or max(DEFAULT_REPLICAS, 0 if repeats else LANES * backend.threads.count)
    require_memory(blocks_for(rows) * (3 * 8 * size + 2048), f"{rows:,} reads of this problem")

    deadline, threads = math.inf, backend.threads
    native = isinstance(model, ConstrainedModel) and method.takes_constraints
    if common.time_limit is not None:
        if common.num_reads and own_replicas:
            replicas = min(rows, max(DEFAULT_REPLICAS, reads.most_reads(model, common.time_limit, threads)))
        scored = (common.num_reads and replicas) or (_CONSTRAINED_READS if native else replicas)
        finish = reads.scoring_seconds(model, scored, threads) + reads.repeating_seconds(model, rows - replicas)
        finish += reads.scoring_seconds(model, start.count if start else 0, threads)
        deadline = max(0.0, common.time_limit - finish)
    num_reads = common.num_reads and replicas
    run = Run(backend, np.random.default_rng(seed), monitor, replicas, num_reads, start, deadline, _quick_search)
    if own_replicas and method.key in DEVICE_FILLING_METHODS and not (num_reads or repeats or method.sampling):
        filling = backend.device_replicas(plain)
        return replace(run, replicas=filling, kept=replicas) if filling > replicas else run
    return run


def _quick_search(model: Model, run: Run) -> States:
    return METHODS["auto"].configure(effort="fast", prove=False).solve(model, run).states


@contextmanager
def stopping_on_ctrl_c(interrupt: Callable[[], None]) -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop. A second one interrupts as usual."""
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def request_stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupt()

    signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)

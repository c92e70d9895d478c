"""The proofs that `auto` tries first. What is tried follows from a cost model, never from the clock, so runs repeat."""

from dataclasses import replace

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.proofs.routes import Route, cheapest_route, try_branching
from spinscape.backends.enumeration import MOST_VARIABLES
from spinscape.exact.brute.method import brute_seconds, enumerate_lowest, listing_seconds
from spinscape.exact.excitations import wanted_states, with_excitations
from spinscape.exact.presolve.components import Assembly, split, split_seconds
from spinscape.exact.presolve.rules import presolve, presolve_seconds
from spinscape.exact.tropical.planning import least_seconds
from spinscape.methods.base import Outcome
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States


def prove_cheaply(model: Model, run: Run, seconds: float) -> Outcome | None:
    """A certified outcome for a spin model, if one ordinary core can reach it in about `seconds`.

    Otherwise None, at a small share of that cost (up to half, on at most 128 variables), or if the run stops first.
    """
    seconds = min(seconds, tuning.CHEAP_PROOF_SHARE * run.remaining)
    if least_seconds(model) > seconds:
        return None
    if model.size <= MOST_VARIABLES:
        wanted = min(wanted_states(model, run), 2**model.size)
        listing = brute_seconds(model) + listing_seconds(model, wanted)
        worthwhile = tuning.LISTING_SECONDS if (run.num_reads or 1) > 1 else tuning.NEGLIGIBLE_SECONDS
        if listing <= seconds and brute_seconds(model) < worthwhile:
            listed = enumerate_lowest(model, run, wanted)
            return None if listed.tolerance is None else listed

    # A narrow model needs no presolve, which takes longer and more memory than its contraction.
    route = cheapest_route(model, run, min(seconds, 2 * presolve_seconds(model)), 0.0)
    proof = route.follow(model, run) if route else _prove_after_presolve(model, run, seconds)
    return proof and replace(proof, states=with_excitations(model, proof.states.spins(0), run), details={})


def _prove_after_presolve(model: Model, run: Run, seconds: float) -> Outcome | None:
    if presolve_seconds(model) > seconds / 2:
        return _prove_by_parts(model, run, seconds)
    core = presolve(model, least_share=tuning.CHEAP_PRESOLVE_SITES)
    if core.removed > tuning.REMOVED_FOR_ROOF * model.size and not core.model.flip_symmetric and not run.stopped:
        core = core.then(presolve(core.model, roof=2 * tuning.RISKED_SHARE * seconds))
    if not core.removed:
        return _prove_by_parts(model, run, seconds)
    proof = _prove_by_parts(core.model, run.derived(core.lift), seconds - presolve_seconds(model))
    if proof is None or proof.tolerance is None:
        return None
    run.explain(f"Presolve removed {core.removed:,} of {model.size:,} variables.")
    return Outcome(core.lift_states(proof.states), tolerance=proof.tolerance + core.tolerance(model))


def _prove_by_parts(model: Model, run: Run, seconds: float) -> Outcome | None:
    if not model.size:
        return Outcome(States.from_spins(np.empty(0, np.int8)), tolerance=0.0)
    if run.stopped:
        return None
    route = cheapest_route(model, run, seconds, tuning.RISKED_SHARE * seconds)
    if proof := try_branching(model, run, min(seconds / 2, route.seconds if route else seconds)):
        return proof
    if route:
        return route.follow(model, run)
    if (
        model.density > tuning.DENSEST_SPLIT
        or split_seconds(model) > tuning.RISKED_SHARE * seconds / 2
        or len(parts := split(model)) == 1
    ):
        return None

    routes: list[Route] = []
    for part in reversed(parts):
        route = cheapest_route(part.model, run, seconds, tuning.RISKED_SHARE * seconds / len(parts))
        if route is None:
            return None
        routes.append(route)
        seconds -= route.seconds
    assembly, tolerance = Assembly(model, parts, np.ones(model.size, np.int8)), 0.0
    for part, route in zip(reversed(parts), routes, strict=True):
        proof = route.follow(*assembly.focus(part, run))
        if proof is None or proof.tolerance is None:
            return None
        assembly.improve(part, proof.states.spins(0))
        tolerance += proof.tolerance
    run.explain(f"Solved {len(parts):,} independent parts one by one.")
    return Outcome(States.from_spins(assembly.spins), tolerance=tolerance)

"""The search for large models whose couplings are local: a patch at a time, with the rest held fixed.

Clusters are small on such models, so a patch loses nothing by not seeing the whole. It fits the processor's cache and
narrow integer lanes, and the whole model needs no memory beyond one state and the rows that are returned.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from spinscape.auto import tuning
from spinscape.auto.patches import Patch, Patchwork
from spinscape.auto.population import Annealed
from spinscape.energy import energies
from spinscape.kernels.bits import ALL, NONE
from spinscape.kernels.lanes import LANES, blocks_for
from spinscape.methods.merging import Merger
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

PatchSearch = Callable[[Model, Run, float], States]
"""Searches a patch, given the share of the whole that it stands for."""


def is_large(model: Model) -> bool:
    return model.nonzeros > tuning.FEWEST_PATCHES * tuning.PATCH_NONZEROS and not len(model.terms)


def search_by_patches(model: Model, run: Run, search: PatchSearch) -> States | None:
    """None if the model turns out not to be local."""
    whole = Patchwork(model)
    if run.initial_states:
        start = Annealed(run.initial_states, energies(model, run.initial_states)).best
        whole.spins, whole.energy = start.spins, start.energy
    count = run.num_reads or LANES
    rows, left, made, overhead = None, model.nonzeros, 0, 0.0
    cutting_began = run.remaining
    for patch in whole.patches(tuning.PATCH_NONZEROS):
        if rows is None:
            if patch.open_share > tuning.MOST_OPEN:
                return None
            rows = States(np.empty((blocks_for(count), model.size), np.uint64), count)
            rows.words[:] = np.where(whole.spins > 0, ALL, NONE)
        if run.stopped:
            break
        # What cutting and joining take is known from the previous patch.
        seconds = max(run.remaining * patch.fresh_nonzeros / left - overhead, 0.0)
        inner = _patch_run(whole, patch, run.within(seconds), count)
        before = run.remaining
        states = search(patch.model, inner, patch.fresh_nonzeros / model.nonzeros)
        searching = before - run.remaining
        _sew_in(whole, patch, states, rows, run)
        if not made:
            for sentence in inner.explanation:
                run.explain(f"In the first patch: {sentence[0].lower()}{sentence[1:]}")
        left, made = left - patch.fresh_nonzeros, made + 1
        run.monitor.fraction = 1 - left / model.nonzeros
        if run.timed:
            overhead, cutting_began = cutting_began - run.remaining - searching, run.remaining
    assert rows is not None
    rows.put(0, whole.spins)
    run.explain(f"The couplings are local, so the model was solved in {made:,} overlapping patches.")
    return rows


def _patch_run(whole: Patchwork, patch: Patch, run: Run, count: int) -> Run:
    start = run.initial_states and States.from_spins(whole.spins[patch.sites])
    inner = run.derived(partial(whole.with_patch, patch), start)
    return replace(inner, replicas=count, explanation=[], lifting_is_dear=True)


def _sew_in(whole: Patchwork, patch: Patch, states: States, rows: States, run: Run) -> None:
    best = Annealed(states, energies(patch.model, states, run.backend.threads)).best
    spins = whole.spins[patch.sites]
    whole.energy += Merger(patch.model).absorb_state(spins, best.spins)
    whole.spins[patch.sites] = spins
    rows.words[:, patch.sites] = (states if states.count == rows.count else states.repeated(rows.count)).words
    replace(run, lifting_is_dear=True).show_state(whole.spins, whole.energy, "merging")

"""Weighted partial MAX-SAT: keep every hard clause, and leave the least weight of soft ones unsatisfied."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.clauses import LONGEST, Clauses
from spinscape.applications.common import origin, real_array
from spinscape.applications.satisfiability import satisfiable
from spinscape.errors import AmbiguityWarning, InputError
from spinscape.labels import Labels, Sample
from spinscape.memory import require_memory
from spinscape.model import MAX_VARIABLES
from spinscape.options import whole_number
from spinscape.problem import Objective, Problem

_MOST_BARS = 10
_NO_ASSIGNMENT = "The hard clauses contradict each other, so no assignment exists that keeps them all"


def max_sat(
    clauses: Iterable[Iterable[int]], weights: Any = None, hard: Any = None, num_variables: int | None = None
) -> Problem:
    """A bit for each variable, labelled from 1. `Result.value` is the weight of the unsatisfied clauses.

    Weights too far apart for double precision give an `AmbiguityWarning` that says what was done about it.

    Args:
        clauses: Each lists its literals as in DIMACS: 3 for "variable 3 is true" and -3 for "it is false".
        weights: A number for each clause, 1 by default.
        hard: Either True or False for each clause, or a list of further clauses.
        num_variables: By default, the largest that a clause names.

    Example:
        >>> max_sat([[1, 2], [-1]], weights=[3, 5], hard=[[-2]]).energy({1: 0, 2: 0})
        3.0
    """
    literals, lengths, soft_weights, is_hard = _gathered(clauses, weights, hard)
    problem = flat_max_sat(literals, lengths, soft_weights, is_hard, _count_variables(literals, num_variables))
    for doubt in problem.origin.get("doubts", ()):
        warnings.warn(doubt, AmbiguityWarning, stacklevel=2)
    return problem


def peak_bytes(count: int, lengths: np.ndarray) -> int:
    """About how much memory it takes to multiply out clauses of these lengths, on `count` variables."""
    monomials = 2.0 ** np.minimum(lengths, LONGEST) * np.maximum(1, lengths / LONGEST)
    return int(40 * count + 100 * lengths.sum() + 40 * monomials.sum())


def flat_max_sat(
    literals: np.ndarray, lengths: np.ndarray, soft_weights: np.ndarray, is_hard: np.ndarray, count: int
) -> Problem:
    """`max_sat` from checked arrays, as `_gathered` returns them, on `count` variables."""
    require_memory(peak_bytes(count, lengths), f"MAX-SAT on {count:,} variables")
    given = Clauses(literals, np.repeat(np.arange(len(lengths)), lengths), soft_weights)
    record = origin("maxsat", variables=count)
    binding = is_hard
    if _would_round(soft_weights, is_hard):
        binding, facts = _against_rounding(given, is_hard)
        record |= facts
    top = _top(soft_weights[~binding])
    short, size = replace(given, weights=np.where(binding, top, soft_weights)).tidied().shortened(count)
    notes = list(record.get("doubts", ()))
    if is_hard.any():
        notes.append(f"Each hard clause weighs {top:,.15g}, more than all the soft ones together.")
        if satisfiable(given, is_hard) is False:
            record["application"]["contradictory"] = True
            notes.append(f"{_NO_ASSIGNMENT}. The best state breaks as few as it can.")
    if size > count:
        notes.append(f"Variables above {count:,} are auxiliary: they link the parts of clauses longer than {LONGEST}.")
    return Problem(
        short.model(size),
        Labels(range(1, size + 1)),
        name="MAX-SAT",
        objective=Objective("unsatisfied weight"),
        origin=record,
        notes=tuple(notes),
        extras={
            "literals": literals.astype(np.int32),
            "clause_lengths": lengths,
            "clause_weights": soft_weights,
            "hard_clauses": np.flatnonzero(is_hard),
        },
    )


def _top(soft_weights: np.ndarray) -> float:
    """One hard clause outweighs all the soft ones, even where adding 1 to their sum would be rounded away."""
    return float(soft_weights.sum()) + max(1, math.ceil(soft_weights.sum() * 1e-9))


def _finest(weights: np.ndarray) -> float:
    return float(weights.min(where=weights > 0, initial=1.0))


def _would_round(weights: np.ndarray, binding: np.ndarray) -> bool:
    """Whether the model's sums can lose a whole clause, or a unit, if the binding clauses weigh as hard ones."""
    soft = weights[~binding]
    return bool(soft.sum() + np.count_nonzero(binding) * _top(soft) >= 2.0**53 * _finest(soft))


def _against_rounding(given: Clauses, is_hard: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
    """The clauses that are to weigh as hard ones, and what `origin` has to say of it.

    Clauses that each outweigh all the lighter ones, and can all be kept, are kept by every best assignment.
    """
    ascending = np.sort(given.weights)
    dominant = ascending[1:] > np.cumsum(ascending)[:-1]
    cause = f"Weights of up to {ascending[-1]:.3g} would round differences of {_finest(ascending):.3g} away"
    # The widest jump between weights is the one to try.
    if dominant.any():
        jumps = ascending[1:] / np.maximum(ascending[:-1], _finest(ascending))
        least = ascending[1:][np.argmax(dominant * jumps)]
        binding = is_hard | (given.weights >= least)
        if not _would_round(given.weights, binding) and satisfiable(given, binding):
            doubt = (
                f"{cause}. The clauses that weigh {least:.3g} or more can all be kept, so they count as hard ones. "
                "The optimum is exact, but the value of an assignment that breaks one of them is too low."
            )
            return binding, {"doubts": [doubt]}
    doubt = (
        f"{cause} in double precision. Values are rounded, the best state may not be the optimum, and nothing is "
        "certified. Use smaller weights."
    )
    return is_hard, {"doubts": [doubt], "finest_weight": _finest(ascending)}


def _gathered(clauses: Any, weights: Any, hard: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """All literals; and for each clause its length, its weight (0 if it is hard) and whether it is hard."""
    literals, lengths = _flattened(clauses)
    count = len(lengths)
    weights = np.ones(count) if weights is None else real_array(weights, "weights", 1)
    if len(weights) != count:
        raise InputError(f"There are {len(weights):,} weights for {count:,} clauses.")
    if (weights < 0).any():
        raise InputError(f"The weight of clause {np.argmax(weights < 0) + 1} is negative.")
    if hard is not None and not isinstance(hard, Iterable):
        raise InputError(f"hard must be True or False for each clause, or a list of clauses, not {hard!r}.")
    hard = [] if hard is None else list(hard)
    if hard and all(isinstance(flag, bool | np.bool_) for flag in hard):
        if len(hard) != count:
            raise InputError(f"There are {len(hard):,} hard flags for {count:,} clauses.")
        return literals, lengths, np.where(hard, 0.0, weights), np.array(hard)
    hard_literals, hard_lengths = _flattened(hard)
    lengths = np.concatenate([lengths, hard_lengths])
    is_hard = np.arange(len(lengths)) >= count
    return np.concatenate([literals, hard_literals]), lengths, np.pad(weights, (0, len(hard))), is_hard


def _flattened(clauses: Any) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(clauses, np.ndarray) and clauses.ndim == 2:
        literals, lengths = clauses.ravel(), np.full(len(clauses), clauses.shape[1])
    else:
        try:
            rows = [list(clause) for clause in clauses]
            literals, lengths = np.array(list(chain.from_iterable(rows))), np.array(list(map(len, rows)), np.int64)
        except (TypeError, ValueError):
            raise InputError("Each clause must be a list of literals, such as [1, -2, 3].") from None
    if literals.size and (literals.dtype.kind not in "iu" or literals.ndim != 1):
        raise InputError("Each literal must be an integer, such as 3 or -3.")
    if (wrong := (literals == 0) | (literals > MAX_VARIABLES) | (literals < -MAX_VARIABLES)).any():
        place = np.argmax(wrong)
        raise InputError(
            f"Clause {np.searchsorted(np.cumsum(lengths), place, side='right') + 1} has the literal {literals[place]}, "
            f"but variables are numbered from 1 to {MAX_VARIABLES:,}."
        )
    return literals.astype(np.int64), lengths


def _count_variables(literals: np.ndarray, stated: Any) -> int:
    largest = int(np.abs(literals).max(initial=0))
    count = largest if stated is None else whole_number("num_variables", stated, 0)
    if largest > count:
        raise InputError(f"A clause names variable {largest:,}, but num_variables is {count:,}.")
    return count


def decode(problem: Problem, state: np.ndarray, lower_bound: float | None = None) -> Answer:
    """A lower bound above the weight of all soft clauses proves that some hard one is always broken."""
    literals, lengths, hard = (problem.extras[name] for name in ("literals", "clause_lengths", "hard_clauses"))
    truth = state[: problem.origin["application"]["variables"]]
    owners = np.repeat(np.arange(len(lengths)), lengths)
    true_literals = np.bincount(owners[truth[np.abs(literals) - 1] == (literals > 0)], minlength=len(lengths))
    failing = true_literals == 0
    heights = np.bincount(np.minimum(true_literals, _MOST_BARS), minlength=2)
    picture = Picture(
        bar_heights=heights.astype(np.float64),
        bar_groups=(np.arange(len(heights)) == 0).astype(np.int64),
        bar_labels=(*map(str, range(_MOST_BARS)), f"{_MOST_BARS} or more")[: len(heights)],
        group_names=("satisfied", "unsatisfied"),
        x_name="true literals in the clause",
        y_name="clauses",
    )
    if broken := failing[hard].sum():
        summary = f"Not allowed: it breaks {broken:,} of {len(hard):,} hard clauses."
        beyond_soft = lower_bound is not None and lower_bound > problem.extras["clause_weights"].sum() * (1 + 1e-10)
        if problem.origin["application"].get("contradictory") or (beyond_soft and "doubts" not in problem.origin):
            summary = f"{_NO_ASSIGNMENT}: this one breaks {broken:,} of {len(hard):,}."
    else:
        summary = (
            f"It satisfies {len(lengths) - failing.sum():,} of {len(lengths):,} clauses, leaving a weight of "
            f"{problem.extras['clause_weights'][failing].sum():,.15g} unsatisfied."
        )
    named = tuple((f"clause {clause + 1}", 1.0) for clause in hard[failing[hard]].tolist())
    return Answer(not broken, summary, Sample(Labels(range(1, len(truth) + 1)), truth), picture, named)

"""A problem as the browser needs it: its weights, its picture and what is known of it, in JSON's types."""

import base64
import math
import os
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from spinscape import FAMILIES, InputError, Problem, Result, generate
from spinscape.analysis import BarrierTree, barrier_tree
from spinscape.driver import as_problem
from spinscape.model import Model
from spinscape.options import whole_number
from spinscape.rounding import level_tolerance
from spinscape_app.playground import theory
from spinscape_app.plots.barriers import leaf_order
from spinscape_app.plots.positions import site_positions
from spinscape_app.session.recipes import recipe_of, title_of

MOST_VARIABLES = 256 * 256
MOST_COUPLINGS = 250_000
_MOST_MINIMA = 32
_MOST_NAMED = 30


def problem_from_text(text: str) -> Problem:
    """A family, then perhaps a size and options, as in "tile 32 p2=0.2 seed=4". The seed is 1 unless given."""
    key, *words = text.split() or [""]
    kind = FAMILIES.find(key)
    size = _value(words.pop(0)) if words and "=" not in words[0] else kind.default_size
    options = {name: _value(value) for name, _, value in (word.partition("=") for word in words)}
    seed = options.pop("seed", 1)
    size = whole_number(f"The size of {kind.key} ({kind.size_help})", size, kind.smallest_size)
    _check_size(f"{kind.title} {size}", *kind.configure(**options).counts(size))
    return generate(kind.key, size, seed, **options)


def names_a_family(given: Any) -> bool:
    """Whether it is text for `problem_from_text`, and not a path: no such file exists, and it has no suffix."""
    if not isinstance(given, str) or os.path.isfile(given):
        return False
    return not any(os.path.splitext(word)[1] for word in given.split() if "=" not in word)


def source_of(given: Any) -> Problem | Result:
    """From a family in words, a Result, or anything that `solve` takes."""
    if names_a_family(given):
        return problem_from_text(given)
    return given if isinstance(given, Result) else as_problem(given, None)


def describe(source: Problem | Result) -> dict[str, Any]:
    """What `web/spins.js` and the pictures read. A Result lends its best state, unless the problem has a better."""
    problem = source.problem if isinstance(source, Result) else source
    model = problem.unconstrained_model("The Playground")
    if not model.size:
        raise InputError(f"{problem.name} has no variables, so nothing can move.")
    _check_size(problem.name, model.size, len(model.couplings) + len(model.terms.sites) // 2)
    spins, magnet = model.spin_form(), theory.magnet_of(problem)
    hottest = _hottest(spins)
    tree = barrier_tree(problem, _MOST_MINIMA) if model.size <= theory.MOST_ENUMERATED else None
    curves = theory.exact_curves(problem, hottest)
    return {
        "name": _name(problem),
        "size": model.size,
        "binary": model.binary,
        "labels": [str(label)[:12] for label in problem.labels] if _has_names(problem) else None,
        "offset": spins.offset,
        "linear": _packed(spins.linear),
        "couplings": [_packed(array) for array in spins.couplings.arrays],
        "terms": [_packed(array) for array in spins.terms.arrays[:3]],
        "termsOfBits": spins.terms.binary,
        "tolerance": level_tolerance(spins),
        "hottest": hottest,
        "critical": theory.critical_temperature(problem),
        "exact": curves and {name: np.asarray(curve).tolist() for name, curve in curves.items()},
        "ground": problem.ground_energy if tree is None else float(tree.table["energy"][0]),
        "reference": _reference(source, problem, tree),
        "isPlanted": problem.planted_state is not None and magnet is None,
        "isFerromagnet": magnet is not None and magnet[1] == 1,
        "tree": None if tree is None else _tree(tree),
        **_picture(problem),
    }


def _name(problem: Problem) -> str:
    """With its family's options, unless it has been given a name of its own."""
    recipe = recipe_of(problem)
    if recipe and problem.name != f"{FAMILIES[recipe.family].title} {recipe.size}":
        return problem.name
    return title_of(problem).partition(", seed")[0] if theory.magnet_of(problem) else title_of(problem)


def _value(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _check_size(name: str, variables: int, couplings: int) -> None:
    for count, most, what in ((variables, MOST_VARIABLES, "variables"), (couplings, MOST_COUPLINGS, "couplings")):
        if count > most:
            raise InputError(
                f"{name} has {count:,} {what}. The Playground runs in the browser, and takes up to {most:,}. "
                "Choose a smaller size."
            )


def _packed(array: np.ndarray) -> dict[str, str]:
    """In the narrowest of JavaScript's typed arrays that changes no value."""
    with np.errstate(invalid="ignore", over="ignore"):
        kinds = ("i1", "u2", "i4", "f4", "f8")
        kind = next(kind for kind in kinds if np.array_equal(array.astype(kind), array))
    return {"kind": kind, "bytes": base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()}


def _hottest(spins: Model) -> float:
    """The end of the slider: a round temperature at which the problem has melted."""
    unit, terms = spins.largest_weight or 1.0, spins.terms
    weights = spins.couplings.weights.astype(np.float64) / unit
    # A product of k bits is 1 in one state out of 2^k.
    term_squares = terms.degrees * (terms.weights / unit) ** 2 * (0.5 ** (terms.degrees + 1) if terms.binary else 1)
    squares = np.square(spins.linear / unit).sum() + np.square(weights).sum() + term_squares.sum()
    random_field, aligned_field = math.sqrt(squares / spins.size), -weights.sum() / spins.size
    return float(f"{unit * max(2.5 * random_field, 1.25 * aligned_field):.2g}") or 1.0


def _has_names(problem: Problem) -> bool:
    return problem.num_variables <= _MOST_NAMED and list(problem.labels) != list(range(problem.num_variables))


def _reference(source: Problem | Result, problem: Problem, tree: BarrierTree | None) -> dict[str, Any] | None:
    if problem.planted_state is not None:
        name, state = "a ground state" if theory.magnet_of(problem) else "the planted state", problem.planted_state
    elif tree is not None:
        name, state = "a ground state", tree.state(0)
    elif isinstance(source, Result):
        name, state = "the best state of a run", source.state()
    else:
        return None
    return {"name": name, "spins": _packed(np.where(state > 0, 1, -1))}


def _tree(tree: BarrierTree) -> dict[str, Any]:
    """Each minimum's `state` has bit i set if spin i is up. The first joins none, and has no saddle."""
    places, bits = np.argsort(leaf_order(tree)), 1 << np.arange(tree.problem.num_variables)
    minima = [
        {"state": int(bits[tree.state(row) > 0].sum()), "place": int(places[row]), "energy": energy}
        | ({"joins": joins, "saddle": saddle} if row else {})
        for row, energy, joins, saddle in tree.table[["energy", "joins", "saddle"]].itertuples()
    ]
    return {"minima": minima, "note": tree.note}


def _picture(problem: Problem) -> dict[str, Any]:
    """`points`, about 1 from their nearest neighbours with y downwards, and the `periods` if they lie on a torus."""
    points, size = site_positions(problem), problem.num_variables
    if points is None:
        row, column = np.divmod(np.arange(size), math.isqrt(size - 1) + 1)
        points = np.column_stack([column, -row])
    points = points * [1.0, -1.0]
    if size > 1:
        points /= np.median(KDTree(points).query(points, 2)[0][:, 1]) or 1
    periods, recipe = None, recipe_of(problem)
    if recipe and (recipe.family == "tile" or recipe.options.get("periodic")) and size == recipe.size**2:
        slanted = recipe.options.get("lattice") == "triangular"
        periods = (recipe.size * np.array([[1, 0], [-0.5, math.sqrt(0.75)] if slanted else [0, 1]])).tolist()
    return {"points": _packed((points - points.min(axis=0)).astype(np.float32).ravel()), "periods": periods}

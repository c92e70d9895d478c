"""Portfolio selection: hold the assets that give the most return for their risk (Markowitz's model, in bits)."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.common import SAFE_PENALTY, captions, names_for, origin, penalty_weight, real_array
from spinscape.errors import InputError
from spinscape.interop.frames import is_frame, is_numbered, places_of, square_table
from spinscape.memory import require_memory
from spinscape.model import Model, every_pair
from spinscape.options import whole_number
from spinscape.problem import Objective, Problem

PORTFOLIO_BYTES_A_CELL = 34


def portfolio(
    returns: Any,
    covariance: Any,
    choose: int | None = None,
    risk_aversion: float = 1.0,
    names: Iterable[Hashable] | None = None,
    penalty: float = SAFE_PENALTY,
) -> Problem:
    """A bit for each asset, set if one unit of it is held. `Result.value` is return - risk_aversion × variance.

    Args:
        returns: Each asset's expected return. The keys of a mapping or a pandas Series name the assets.
        covariance: Of the returns. A data frame is read by label.
        choose: Hold exactly this many. By default, any number.
        risk_aversion: What a unit of variance costs.
        names: Of the assets.
        penalty: The weight of `choose`, as a multiple of the bound above which every lowest state keeps it.

    Example:
        >>> import spinscape as ss
        >>> problem = portfolio({"oil": 3, "tea": 2}, [[2, 0], [0, 0.5]], choose=1)
        >>> decode(ss.solve(problem, method="brute")).solution
        ['tea']
    """
    keys = None
    if hasattr(returns, "keys"):
        keys, returns = returns.keys(), [value for _, value in returns.items()]
    if is_frame(covariance):
        names = None if names is None else list(names)
        keys, covariance = _in_order(covariance, keys, names)
    names = keys if names is None else names
    returns, covariance = real_array(returns, "returns", 1), real_array(covariance, "covariance", 2)
    count = len(returns)
    if covariance.shape != (count, count):
        raise InputError(f"The covariance of {count} assets must be {count} × {count}, not {covariance.shape}.")
    require_memory(PORTFOLIO_BYTES_A_CELL * count**2, f"A portfolio of {count:,} assets")
    if np.abs(covariance - covariance.T).max(initial=0) > 1e-6 * np.abs(covariance).max(initial=0):
        raise InputError("The covariance must be symmetric.")
    risk_aversion = float(real_array(risk_aversion, "risk aversion", 0))
    if risk_aversion < 0:
        raise InputError(f"The risk aversion must be at least 0, not {risk_aversion:g}.")

    linear = risk_aversion * covariance.diagonal() - returns
    pairs = risk_aversion * (covariance + covariance.T)
    np.fill_diagonal(pairs, 0)
    offset = 0.0
    if choose is not None:
        choose = whole_number("The number of assets to choose", choose, 1)
        if choose > count:
            raise InputError(f"Cannot choose {choose} of {count} assets.")
        weight = penalty_weight(_dearest_step(linear, pairs, choose), penalty)
        linear, offset = linear + weight * (1 - 2 * choose), weight * choose**2
        pairs += 2 * weight
    return Problem(
        Model(linear, every_pair(pairs), offset=offset, binary=True),
        names_for(count, names, "assets"),
        name="Portfolio selection",
        objective=Objective("risk-adjusted return", scale=-1.0),
        origin=origin("portfolio", choose=choose),
        extras={"returns": returns, "covariance": covariance},
    )


def _in_order(frame: Any, keys: Any, names: list[Hashable] | None) -> tuple[Any, np.ndarray]:
    """The assets, and a data frame's rows and columns for them. What is merely numbered is taken as it stands."""
    labels, table = square_table(frame, "covariance", np.nan)
    if keys is None or (is_numbered(keys) and None in places_of(keys, labels)):
        keys = names if names is not None and None not in places_of(names, labels) else labels
    places = places_of(keys, labels)
    if None not in places:
        return keys, table[places][:, places]
    if labels != range(len(labels)):
        raise InputError(f"The covariance has no row and column for the asset {list(keys)[places.index(None)]!r}.")
    return keys, table


def _dearest_step(linear: np.ndarray, pairs: np.ndarray, choose: int) -> float:
    """The most that it can cost to buy one asset when too few are held, or to sell one when too many are."""
    buying = linear + np.sort(np.maximum(pairs, 0), axis=1)[:, len(pairs) - choose + 1 :].sum(axis=1)
    selling = -linear - np.minimum(pairs, 0).sum(axis=1)
    return float(max(buying.max(), selling.max()))


def decode(problem: Problem, state: np.ndarray) -> Answer:
    returns, choose = problem.extras["returns"], problem.origin["application"]["choose"]
    held = np.flatnonzero(state)
    picture = Picture(
        bar_heights=returns,
        bar_groups=1 - state.astype(np.int64),
        bar_labels=captions(problem.labels),
        group_names=("held", "not held"),
        x_name="asset",
        y_name="expected return",
    )
    feasible = choose in (None, len(held))
    if feasible:
        variance = state @ problem.extras["covariance"] @ state
        summary = (
            f"Holding {len(held):,} of {len(returns):,} assets gives an expected return of {returns[held].sum():.6g} "
            f"with a variance of {variance:.6g}."
        )
    else:
        summary = f"Not allowed: the number of assets held is {len(held):,}, and must be {choose:,}."
    broken = () if feasible else (("number of assets", float(abs(len(held) - choose))),)
    return Answer(feasible, summary, [problem.labels[asset] for asset in held], picture, broken)

"""What is known exactly of a problem in equilibrium, at zero field.

Onsager, Phys. Rev. 65, 117 (1944) and Yang, Phys. Rev. 85, 808 (1952) solve the square lattice; Wannier, Phys. Rev.
79, 357 (1950) and Houtappel, Physica 16, 425 (1950) the triangular one, on whose magnetisation see Matveev and Shrock,
arXiv:hep-lat/9411023.
"""

import math
from typing import Any

import numpy as np

from spinscape import Problem
from spinscape.analysis.enumeration import Enumeration
from spinscape_app.session.recipes import recipe_of

MOST_ENUMERATED = 16
"""Up to this many variables, a problem has its exact energy curve and its barrier tree."""

_CRITICAL = {"square": 2 / math.log(1 + math.sqrt(2)), "triangular": 4 / math.log(3)}
_SIGNS = {"ferromagnet": 1, "antiferromagnet": -1}


def magnet_of(problem: Problem) -> tuple[str, int] | None:
    """The lattice of a magnet, and +1 for a ferromagnet or -1 for an antiferromagnet."""
    recipe = recipe_of(problem)
    return (recipe.options["lattice"], _SIGNS[recipe.family]) if recipe and recipe.family in _SIGNS else None


def critical_temperature(problem: Problem) -> float | None:
    """That of the problem's family in the limit of large size. A problem small enough to enumerate shows none."""
    recipe, magnet = recipe_of(problem), magnet_of(problem)
    if recipe is None or problem.num_variables <= MOST_ENUMERATED or magnet == ("triangular", -1):
        return None
    if recipe.family == "complete" and recipe.options["couplings"] in ("pm1", "gaussian"):
        return math.sqrt(problem.num_variables)  # Sherrington and Kirkpatrick, Phys. Rev. Lett. 35, 1792 (1975).
    return _CRITICAL[magnet[0]] if magnet else None


def exact_curves(problem: Problem, hottest: float) -> dict[str, Any] | None:
    """By `temperature`: the mean `energy` a spin and, for a magnet that orders, the spontaneous `order`."""
    # Finer towards zero, like the slider, and on past its end, where a second system or a typed value may lead.
    temperatures = hottest * np.concatenate([np.linspace(0, 1, 200) ** 1.5, np.geomspace(1.05, 1000, 60)])
    if problem.num_variables <= MOST_ENUMERATED:
        energy = (
            _boltzmann_mean(Enumeration(problem.unconstrained_model()).energies, temperatures) / problem.num_variables
        )
        return {"name": "exact", "temperature": temperatures, "energy": energy}
    if (magnet := magnet_of(problem)) is None:
        return None
    curves: dict[str, Any] = {"name": "infinite lattice"}
    if critical := critical_temperature(problem):
        temperatures = np.union1d(temperatures, critical * (1 - np.append(0, np.geomspace(1e-9, 0.1, 60))))
        curves["order"] = lattice_order(magnet[0], temperatures)
    return curves | {"temperature": temperatures, "energy": lattice_energy(*magnet, temperatures)}


def lattice_energy(lattice: str, sign: int, temperatures: np.ndarray) -> np.ndarray:
    """The energy a spin of the infinite lattice: minus the derivative of ln Z / N with respect to 1 / T.

    ln Z / N is a double integral, of which one is done in closed form. The derivative is taken by a complex step.
    """
    step, angle = 1e-30, (np.arange(1000) + 0.5) * np.pi / 1000
    coupling = sign * (_inverse(temperatures)[:, None] + step * 1j)
    sinh = np.sinh(2 * coupling)
    if lattice == "square":
        constant, swing = np.cosh(2 * coupling) ** 2, sinh
    else:
        constant, swing = (np.exp(6 * coupling) + 3 * np.exp(-2 * coupling)) / 4, 2 * sinh * np.cos(angle / 2)
    middle = constant - sinh * np.cos(angle)
    return -np.log(middle + np.sqrt(middle**2 - swing**2)).imag.mean(axis=1) / (2 * step)


def lattice_order(lattice: str, temperatures: np.ndarray) -> np.ndarray:
    """The spontaneous magnetisation of the infinite ferromagnet."""
    x = np.exp(-4 * _inverse(temperatures))
    disorder = 16 * x**2 / (1 - x) ** 4 if lattice == "square" else 16 * x**3 / ((1 + 3 * x) * (1 - x) ** 3)
    return np.maximum(1 - disorder, 0) ** (1 / 8)


def _inverse(temperatures: np.ndarray) -> np.ndarray:
    """Below 0.1 a magnet is in its ground states to within rounding, and the exponentials would overflow."""
    return 1 / np.maximum(temperatures, 0.1)


def _boltzmann_mean(energies: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
    levels, counts = np.unique(energies, return_counts=True)
    means = [np.average(levels, weights=counts * np.exp((levels[0] - levels) / t)) for t in temperatures[1:]]
    return np.array([levels[0], *means])

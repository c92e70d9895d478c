"""Higher-order terms replaced by quadratic ones and auxiliary variables, with the minimum unchanged."""

from spinscape.reduction.models import ising_offset, quadratize
from spinscape.reduction.problems import auxiliaries, to_quadratic

__all__ = ["auxiliaries", "ising_offset", "quadratize", "to_quadratic"]

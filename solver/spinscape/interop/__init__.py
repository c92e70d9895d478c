"""Problems and samples from and to other people's types."""

from spinscape.interop.arrays import from_ising, from_qubo, from_tuple
from spinscape.interop.declarations import problem_of
from spinscape.interop.dimod_models import DIMOD_MODELS, from_dimod, from_polynomial, to_dimod
from spinscape.interop.restrictions import subject_to
from spinscape.interop.samples import as_row, as_rows, as_states

__all__ = [
    "DIMOD_MODELS",
    "as_row",
    "as_rows",
    "as_states",
    "from_dimod",
    "from_ising",
    "from_polynomial",
    "from_qubo",
    "from_tuple",
    "problem_of",
    "subject_to",
    "to_dimod",
]

"""Problems and samples from and to other people's types."""

from spinscape.interop.arrays import from_ising, from_qubo, from_tuple
from spinscape.interop.dimod_models import from_dimod, from_polynomial, to_dimod
from spinscape.interop.samples import as_row, as_rows

__all__ = ["as_row", "as_rows", "from_dimod", "from_ising", "from_polynomial", "from_qubo", "from_tuple", "to_dimod"]

"""MATLAB's files, with the variables that VeloxQ reads from them."""

from typing import IO

from spinscape.errors import InputError
from spinscape.formats.arrays import array_problem, coordinates
from spinscape.formats.base import FORMATS, Format, numbered, quadratic
from spinscape.formats.kinds.matrix import Matrix
from spinscape.formats.named_arrays import ISING_NAMES, holds_arrays, named_arrays, real_array
from spinscape.formats.source import Source
from spinscape.problem import Problem


@FORMATS.register
class Matlab(Format):
    """`couplings`, or `I`, `J` and `V`, with `biases`, over spins, minimised; a pair counts once."""

    key, title, rank = "mat", "MATLAB", 5
    suffixes = (".mat",)
    offset_in = "aside"

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return holds_arrays(source) and bool(_ising_names(source))

    def read(self, source: Source) -> Problem:
        if not holds_arrays(source):
            raise InputError("The file is not a MAT-file of version 5 or later.")
        if not (names := _ising_names(source)):
            return Matrix().read(source)
        if "h" in names.values():
            source.doubt(
                "J and h were read as the energy sum(h[i] s[i]) + sum(J[i, j] s[i] s[j]), each pair once, minimised. "
                "For the convention with minus signs, set sense=max. If both triangles count, save 2 J as couplings."
            )
        arrays = {name: real_array(source, stored) for name, stored in names.items()}
        return array_problem(arrays, source, binary=source.binary(False))

    def fit(self, problem: Problem) -> Problem:
        return Problem(quadratic(problem, binary=False), numbered(problem.polynomial, 0))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        from scipy.io import savemat

        model = problem.unconstrained_model()
        offset = {"offset": model.offset} if model.offset else {}
        savemat(stream, {"biases": model.linear, **coordinates(model), **offset}, oned_as="column")


def _ising_names(source: Source) -> dict[str, str]:
    """The names in the file of the parts of an Ising model, by ours. A file with none holds a table."""
    stored = named_arrays(source)
    if "couplings" in stored or {"I", "J", "V"} <= stored.keys():
        return {name: name for name in ISING_NAMES if name in stored}
    if {"J", "h"} <= stored.keys():
        return {"couplings": "J", "biases": "h"} | ({"offset": "offset"} if "offset" in stored else {})
    return {}

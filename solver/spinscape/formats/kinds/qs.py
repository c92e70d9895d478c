"""QOBLIB's QUBO files, which Zimpl writes: a Biq Mac block with a constant (Koch et al., arXiv:2504.03832)."""

from typing import IO

from spinscape.formats.base import FORMATS
from spinscape.formats.kinds.biqmac import OBJECTIVE_OFFSET, BiqMac, write_triangle
from spinscape.formats.source import Source
from spinscape.formats.text.numbers import number_text
from spinscape.problem import Problem


@FORMATS.register
class Qs(BiqMac):
    """`# ObjectiveOffset c`, `n m`, then `i j q` from 1 over bits, minimised; off-diagonal lines count twice."""

    key, title, rank = "qs", "QOBLIB QUBO", 31
    suffixes = (".qs",)
    layouts = ("block",)
    offset_in = "data"

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.is_text and OBJECTIVE_OFFSET.search(source.text) is not None

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        stream.write(f"# ObjectiveOffset {number_text(problem.offset)}\n# Vars Non-zeros\n".encode())
        write_triangle(problem.unconstrained_model(), stream)

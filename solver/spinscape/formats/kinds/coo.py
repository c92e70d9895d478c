"""dimod's coordinate lists. Its reader drops lines such as `0 1 1e-3`, and its writer rounds, so neither is used."""

from typing import IO

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, index_labels, quadratic
from spinscape.formats.entries import Entries, named_entries, write_entries
from spinscape.formats.kinds.ising import edge_problem
from spinscape.formats.kinds.qubo import problem_line, read_qbsolv
from spinscape.formats.source import Source
from spinscape.formats.tables.interpret import TableFormat
from spinscape.formats.text.remarks import offset_comment, stated_binary
from spinscape.problem import Problem


@FORMATS.register
class Coo(TableFormat):
    """`i j value` lines under `# vartype=SPIN` or `BINARY`, minimised; each line counts once."""

    key, title, rank = "coo", "dimod coordinate list", 42
    suffixes = (".coo",)
    offset_in = "aside"
    layouts = ("edges", "block")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.is_text and (problem_line(source) is not None or stated_binary(source, "#") is not None)

    def read(self, source: Source) -> Problem:
        if source.is_text and problem_line(source):
            # dimod passes over qbsolv's header, so its counts promise nothing here.
            return read_qbsolv(source, strict=False)
        return super().read(source)

    def problem(self, entries: Entries, source: Source) -> Problem:
        return edge_problem(entries, source, bits_by_default=source.suffix == ".qubo")

    def fit(self, problem: Problem) -> Problem:
        if not problem.num_variables:
            raise InputError("It has no variables.")
        return Problem(quadratic(problem), index_labels(problem))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        header = f"# vartype={problem.vartype}\n{offset_comment('#', problem.unconstrained_model())}"
        write_entries(stream, header, named_entries(problem.unconstrained_model(), problem.labels))

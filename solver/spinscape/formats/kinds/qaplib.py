"""QAPLIB's quadratic assignment problems (Burkard, Karisch and Rendl, J. Global Optim. 10, 391, 1997)."""

from itertools import islice, product

import numpy as np

from spinscape.formats.base import FORMATS, Format
from spinscape.formats.entries import check_header
from spinscape.formats.faults import BadLine
from spinscape.formats.permutations import permutation_model
from spinscape.formats.source import Source
from spinscape.formats.text.cells import whole
from spinscape.formats.text.lines import Lines, cut_short
from spinscape.labels import Labels
from spinscape.problem import Objective, Problem

_LONGEST_NUMBER = 30


@FORMATS.register
class Qaplib(Format):
    """`n`, then matrices a and b; the sum of a[i, j] b[p(i), p(j)] is minimised, with a bit for each (i, p(i))."""

    key, title, rank = "qaplib", "QAPLIB", 61
    suffixes = (".qap",)
    fixed_sense = holds_constraints = True
    writable = False

    @classmethod
    def recognises(cls, source: Source) -> bool:
        rows = list(islice(Lines(source).rows(), 2)) if source.is_text else []
        if len(rows) < 2 or len(head := rows[0].words) > 3 or (size := whole(head[0]) or 0) < 2:
            return False
        # The count alone could be a coincidence in a list of entries, whose rows have at most three numbers.
        is_plain = len(rows[1].words) > 3 or (source.suffix == ".dat" and len(head) == 1 and len(rows[1].words) == size)
        if not is_plain or not 4 * size**2 - 1 <= source.size <= 2 * size**2 * _LONGEST_NUMBER + 1000:
            return False
        return sum(len(row.words) for row in Lines(source).rows()) == len(head) + 2 * size**2

    def read(self, source: Source) -> Problem:
        lines = Lines(source)
        lines.skip_headings()
        head = lines.take("the size n")
        if (size := whole(head.words[0]) or 0) < 1:
            raise head.fault("the size n")
        check_header(source, head.line, size**2)
        if is_remark := 1 < len(head.words) <= 3:
            source.note(f"What follows the size on line {head.line}, such as a known cost, was ignored.")
        first = lines.numbers.many([] if is_remark else head.words[1:], head.line)
        numbers = np.concatenate([first, *(lines.numbers.many(row.words, row.line) for row in lines.rows())])
        if len(numbers) < 2 * size**2:
            raise cut_short(head.line, 2 * size**2, len(numbers), "numbers")
        if len(numbers) > 2 * size**2:
            raise BadLine(head.line, f"Two matrices take {2 * size**2:,} numbers, but the file has {len(numbers):,}.")
        flows, distances = numbers.reshape(2, size, size)
        model = permutation_model(flows, distances, np.outer(flows.diagonal(), distances.diagonal()), source.limits)
        counted = range(1, size + 1)
        names = [f"{kind} {number}" for kind in ("facility", "location") for number in counted]
        return Problem(model, Labels(product(counted, counted)), objective=Objective("cost"), constraint_names=names)

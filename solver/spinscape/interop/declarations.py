"""A Problem from a model as dimod or a file declares it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress

from spinscape.constraints.declaration import Declaration
from spinscape.labels import Labels
from spinscape.problem import Objective, Problem


def problem_of(declaration: Declaration, constraint_names: Sequence[Hashable] = (), sense: str = "min") -> Problem:
    """The declaration holds the objective as it was written, and `sense` is "min" or "max". Names may be left out."""
    objective = Objective()
    if sense == "max":
        declaration = replace(declaration, objective=declaration.objective.negated(), squares=-declaration.squares)
        objective = Objective("objective", -1.0)
    model, variables, rows = declaration.resolved()
    labels = declaration.labels if variables.all() else compress(declaration.labels, variables)
    notes = []
    if absorbed := [repr(label) for label in compress(declaration.labels, ~variables)]:
        named = ", ".join(absorbed[:5]) + (f" and {len(absorbed) - 5:,} more" if absorbed[5:] else "")
        notes.append(f"Continuous variables that are constants or slacks were absorbed, and are in no sample: {named}.")
    names = tuple(compress(constraint_names, rows))
    return Problem(model, Labels(labels), objective=objective, notes=tuple(notes), constraint_names=names)

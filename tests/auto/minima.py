"""A check for local minima that shares no code with the solver."""

import dimod
import numpy as np


def assert_local_minima(result):
    model, rows = result.problem.to_dimod(), result.sampleset.record.sample
    labels = list(result.sampleset.variables)
    flipped = -rows if model.vartype is dimod.SPIN else 1 - rows
    steps = (flipped - rows).astype(float)
    if isinstance(model, dimod.BinaryQuadraticModel):
        linear, (heads, tails, weights), _ = model.to_numpy_vectors(labels)
        fields = np.tile(linear, (len(rows), 1))
        for these, those in [(heads, tails), (tails, heads)]:
            fields += [np.bincount(these, weights * row[those], len(labels)) for row in rows]
    else:
        fields, column = np.zeros(rows.shape), {label: index for index, label in enumerate(labels)}
        for term, weight in model.items():
            for label in term:
                fields[:, column[label]] += weight * rows[:, [column[other] for other in term - {label}]].prod(axis=1)
    assert (steps * fields).min() > -1e-9

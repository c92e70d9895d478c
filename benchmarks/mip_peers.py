"""SCIP or CP-SAT on a model that constrained.py has saved. It prints the best state's values, if there is one.

The time limit is the solver's own: building its model is not counted. SCIP has one thread, and CP-SAT two workers.
"""

import sys

import numpy as np


def expressions(model, x, times, total, number):
    """The objective, and each row as (lower, left side, upper)."""
    linear, squares = model["costs"]
    terms = [number(weight) * x[at] for at, weight in enumerate(linear) if weight]
    terms += [number(weight) * times(at, at) for at, weight in enumerate(squares) if weight]
    terms += [number(weight) * times(int(a), int(b)) for a, b, weight in model["pairs"].T]
    rows = [[] for _ in model["sides"].T]
    for row, at, weight in model["entries"].T:
        rows[int(row)].append(number(weight) * x[int(at)])
    for row, a, b, weight in model["products"].T:
        rows[int(row)].append(number(weight) * times(int(a), int(b)))
    return total(terms), [(low, total(row), high) for row, (low, high) in zip(rows, model["sides"].T, strict=True)]


def scip(model, seconds):
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    x = [solver.addVar(lb=low, ub=high, vtype="B" if (low, high) == (0, 1) else "I") for low, high in model["bounds"].T]
    objective, rows = expressions(model, x, lambda a, b: x[a] * x[b], pyscipopt.quicksum, float)
    for low, left, high in rows:
        solver.addCons(
            pyscipopt.ExprCons(left, lhs=low if low > -np.inf else None, rhs=high if high < np.inf else None)
        )
    if objective.degree() > 1:
        ceiling = solver.addVar(lb=None)
        solver.addCons(objective <= ceiling)
        objective = ceiling
    solver.setObjective(objective)
    solver.setParam("limits/time", seconds)
    solver.optimize()
    return [solver.getVal(variable) for variable in x] if solver.getNSols() else []


def cp_sat(model, seconds):
    """For whole coefficients, and products of bits only."""
    from ortools.sat.python import cp_model

    stated = cp_model.CpModel()
    x = [stated.new_int_var(int(low), int(high), "") for low, high in model["bounds"].T]

    def times(a, b):
        product = stated.new_bool_var("")
        stated.add_multiplication_equality(product, [x[a], x[b]])
        return product

    objective, rows = expressions(model, x, times, cp_model.LinearExpr.sum, int)
    for low, left, high in rows:
        stated.add_linear_constraint(left, int(max(low, -1e15)), int(min(high, 1e15)))
    stated.minimize(objective)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    found = solver.solve(stated) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return [solver.value(variable) for variable in x] if found else []


if __name__ == "__main__":
    peer, path, seconds = sys.argv[1:]
    print(*map(round, {"SCIP": scip, "CP-SAT": cp_sat}[peer](dict(np.load(path)), float(seconds))))

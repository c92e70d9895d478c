"""A planner's everyday models, as the bare dimod models that a user would write. Each takes a random generator."""

from itertools import combinations, pairwise, permutations, product

import dimod
import numpy as np


class Builder:
    """Rows are lists of (variable, weight), which is far quicker than dimod's symbolic sums."""

    def __init__(self):
        self.cqm = dimod.ConstrainedQuadraticModel()

    def bits(self, name, *shape):
        self.cqm.add_variables("BINARY", [(name, *index) for index in np.ndindex(*shape)])
        return lambda *index: (name, *map(int, index))

    def integers(self, name, upper, *shape, lower=0):
        labels = [(name, *index) for index in np.ndindex(*shape)]
        self.cqm.add_variables("INTEGER", labels, lower_bound=lower, upper_bound=int(upper))
        return lambda *index: (name, *map(int, index))

    def row(self, terms, sense, side):
        terms = [(*term[:-1], float(term[-1])) for term in terms]
        self.cqm.add_constraint_from_iterable(terms, sense, float(side), label=f"c{len(self.cqm.constraints)}")

    def count(self, variables, sense, side):
        self.row([(variable, 1) for variable in variables], sense, side)

    def minimise(self, terms):
        self.cqm.set_objective([(*term[:-1], float(term[-1])) for term in terms])
        return self.cqm


def _distances(rng, count):
    points = rng.uniform(0, 100, (count, 2))
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2))


def roster(rng, nurses=30, days=28):
    """Early, late and night shifts, with cover, rest rules, contracts and wishes."""
    model, shifts = Builder(), range(3)
    works = model.bits("works", nurses, days, 3)
    for day, shift in product(range(days), shifts):
        model.count([works(nurse, day, shift) for nurse in range(nurses)], "==", nurses * (9, 7, 4)[shift] // 30)
    for nurse in range(nurses):
        everything = [works(nurse, day, shift) for day in range(days) for shift in shifts]
        model.count(everything, ">=", days * 17 // 28)
        model.count(everything, "<=", days * 20 // 28)
        model.count(everything[2::3], "<=", days // 5)
        for day in range(days):
            model.count(everything[3 * day : 3 * day + 3], "<=", 1)
            if day + 1 < days:
                model.count([works(nurse, day, 2), works(nurse, day + 1, 0), works(nurse, day + 1, 1)], "<=", 1)
                model.count([works(nurse, day, 1), works(nurse, day + 1, 0)], "<=", 1)
            if day + 6 <= days:
                model.count(everything[3 * day : 3 * day + 18], "<=", 5)
            if day + 3 <= days:  # No lone working day.
                around = [(bit, 1 if 3 <= at < 6 else -1) for at, bit in enumerate(everything[3 * day : 3 * day + 9])]
                model.row(around, "<=", 0)
    return model.minimise((works(*index), rng.integers(1, 10)) for index in np.ndindex(nurses, days, 3))


def job_shop(rng, jobs=10, machines=10, tardiness=False):
    """Whole start times, and a bit for the order of each two operations on a machine."""
    model, times = Builder(), rng.integers(1, 100, (jobs, machines))
    horizon, routes = times.sum(), [rng.permutation(machines) for _ in range(jobs)]
    start, late = (
        model.integers("start", horizon, jobs, machines),
        model.integers("end", horizon, jobs if tardiness else 1),
    )
    for job, route in enumerate(routes):
        for here, there in pairwise(route):
            model.row([(start(job, there), 1), (start(job, here), -1)], ">=", times[job, here])
        due = int(1.3 * times[job].sum()) * tardiness
        model.row([(late(job * tardiness), 1), (start(job, route[-1]), -1)], ">=", times[job, route[-1]] - due)
    for machine, (one, other) in product(range(machines), combinations(range(jobs), 2)):
        first = model.cqm.add_variable("BINARY", ("first", machine, one, other))
        a, b = start(one, machine), start(other, machine)
        model.row([(b, 1), (a, -1), (first, -horizon)], ">=", times[one, machine] - horizon)
        model.row([(a, 1), (b, -1), (first, horizon)], ">=", times[other, machine])
    return model.minimise(
        (late(job), rng.integers(1, 5) if tardiness else 1) for job in range(jobs if tardiness else 1)
    )


def tardy_jobs(rng):
    return job_shop(rng, jobs=30, machines=1, tardiness=True)


def bin_packing(rng, items=80, bins=40):
    model, sizes = Builder(), rng.integers(20, 101, items)
    inside, used = model.bits("in", items, bins), model.bits("used", bins)
    for item in range(items):
        model.count([inside(item, bin) for bin in range(bins)], "==", 1)
    for bin in range(bins):
        model.row([(used(bin), -150), *((inside(item, bin), sizes[item]) for item in range(items))], "<=", 0)
    return model.minimise((used(bin), 1) for bin in range(bins))


def facility_location(rng, sites=25, clients=100):
    """Each client is served by one open site, within its capacity."""
    model, distances, demands = Builder(), _distances(rng, sites + clients), rng.integers(5, 36, clients)
    serves, opened = model.bits("serves", sites, clients), model.bits("open", sites)
    capacities = rng.integers(100, 300, sites)
    for client in range(clients):
        model.count([serves(site, client) for site in range(sites)], "==", 1)
    for site in range(sites):
        load = [(serves(site, client), demands[client]) for client in range(clients)]
        model.row([(opened(site), -capacities[site]), *load], "<=", 0)
    travel = [(serves(s, c), distances[s, sites + c] * demands[c] // 10) for s, c in np.ndindex(sites, clients)]
    return model.minimise([*travel, *((opened(s), 200 + capacities[s] + rng.integers(100)) for s in range(sites))])


def set_cover(rng, duties=400, crews=4000):
    model, covers = Builder(), rng.random((duties, crews)) < 0.03
    hired = model.bits("hired", crews)
    for duty in covers:
        model.count(map(hired, np.flatnonzero(duty)), ">=", 1)
    return model.minimise((hired(crew), rng.integers(10, 40)) for crew in range(crews))


def generalised_assignment(rng, agents=10, tasks=100):
    """Quick work is dear, and capacities are tight."""
    model, hours = Builder(), rng.integers(1, 101, (agents, tasks))
    does = model.bits("does", agents, tasks)
    for task in range(tasks):
        model.count([does(agent, task) for agent in range(agents)], "==", 1)
    for agent, row in enumerate(hours):
        model.row([(does(agent, task), row[task]) for task in range(tasks)], "<=", int(0.8 * row.sum() / agents))
    return model.minimise(
        (does(*cell), 111 - hours[cell] + rng.integers(-10, 11)) for cell in np.ndindex(agents, tasks)
    )


def lot_sizing(rng, products=12, periods=16):
    """Whole amounts made and stocked, with set-ups on one machine."""
    model, demands = Builder(), rng.integers(0, 120, (products, periods))
    made, stock = (model.integers(name, demands.sum(axis=1).max(), products, periods) for name in ("made", "stock"))
    set_up = model.bits("set_up", products, periods)
    for item, period in np.ndindex(products, periods):
        carried = [(stock(item, period - 1), 1)] if period else []
        model.row([*carried, (made(item, period), 1), (stock(item, period), -1)], "==", demands[item, period])
        model.row([(made(item, period), 1), (set_up(item, period), -demands[item, period:].sum())], "<=", 0)
    for period in range(periods):
        hours = [term for item in range(products) for term in ((made(item, period), 1), (set_up(item, period), 20))]
        model.row(hours, "<=", 85 * products if period else 140 * products)
    holding, changing = rng.integers(1, 5, products), rng.integers(200, 1000, products)
    cells = list(np.ndindex(products, periods))
    return model.minimise([(stock(*c), holding[c[0]]) for c in cells] + [(set_up(*c), changing[c[0]]) for c in cells])


def vehicle_routing(rng, stops=25, capacity=60):
    """A bit for each leg, and Miller, Tucker and Zemlin's loads against subtours."""
    model, distances, demands = Builder(), _distances(rng, stops), rng.integers(3, 20, stops)
    legs = list(permutations(range(stops), 2))
    model.cqm.add_variables("BINARY", legs)
    load = model.integers("load", capacity, stops)
    for stop in range(1, stops):
        for end in (0, 1):
            model.count([leg for leg in legs if leg[end] == stop], "==", 1)
        model.row([(load(stop), 1)], ">=", demands[stop])
    for here, there in permutations(range(1, stops), 2):
        model.row(
            [(load(there), 1), (load(here), -1), ((here, there), -2 * capacity)], ">=", demands[there] - 2 * capacity
        )
    return model.minimise((leg, distances[leg]) for leg in legs)


def timetable(rng, exams=80, slots=12):
    """No student has two exams at once, rooms are limited, and early slots are preferred by some."""
    model, sizes = Builder(), rng.integers(10, 100, exams)
    held = model.bits("held", exams, slots)
    for exam in range(exams):
        model.count([held(exam, slot) for slot in range(slots)], "==", 1)
    for one, other in combinations(range(exams), 2):
        if rng.random() < 0.3:
            for slot in range(slots):
                model.count([held(one, slot), held(other, slot)], "<=", 1)
    for slot in range(slots):
        model.row([(held(exam, slot), sizes[exam]) for exam in range(exams)], "<=", int(1.15 * sizes.sum() / slots))
    return model.minimise((held(*cell), rng.integers(1, 30)) for cell in np.ndindex(exams, slots))


def project_schedule(rng, tasks=30, horizon=110):
    """A bit for each task and start day, under precedences and three shared resources."""
    model, days, needs = Builder(), rng.integers(1, 8, tasks), rng.integers(0, 8, (3, tasks))
    starts, end = model.bits("starts", tasks, horizon), model.integers("end", horizon + 8, 1)

    def start_of(task, sign):
        return [(starts(task, day), sign * day) for day in range(1, horizon)]

    for task in range(tasks):
        model.count([starts(task, day) for day in range(horizon)], "==", 1)
        model.row([(end(0), 1), *start_of(task, -1)], ">=", days[task])
        for earlier in np.flatnonzero(rng.random(task) < 0.08):
            model.row(start_of(task, 1) + start_of(earlier, -1), ">=", days[earlier])
    for need, day in product(needs, range(horizon)):
        running = [(t, began) for t in range(tasks) for began in range(max(0, day - days[t] + 1), day + 1) if need[t]]
        model.row([(starts(task, began), need[task]) for task, began in running], "<=", 12)
    return model.minimise([(end(0), 1)])


def production_mix(rng, products=120, resources=40):
    """Wide integers under dense rows."""
    model, uses = Builder(), rng.integers(0, 30, (resources, products)) * (rng.random((resources, products)) < 0.4)
    made = model.integers("made", 500, products)
    for row in uses:
        model.row([(made(item), row[item]) for item in np.flatnonzero(row)], "<=", 20 * row.sum())
    return model.minimise((made(item), -uses[:, item].sum() - rng.integers(60)) for item in range(products))


KINDS = [
    roster,
    job_shop,
    tardy_jobs,
    bin_packing,
    facility_location,
    set_cover,
    generalised_assignment,
    lot_sizing,
    vehicle_routing,
    timetable,
    project_schedule,
    production_mix,
]

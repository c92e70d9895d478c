"""Every threshold by which `auto` chooses, each beside its evidence or reason.

The values are judgements, checked together by `benchmarks/` (see docs/benchmarks.md) and not one by one. So a comment
says why a threshold exists, and gives a figure only where one was measured. What a heuristic's step costs, and the
constants of its equations, are in `heuristics`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """The budget of a solve without a time limit. It is counted in work and never in time, so that runs repeat."""

    patience: int
    """Rounds in a row that find nothing lower, where rounds are short."""
    work: float
    """Sweeps times nonzeros. One core reads about 4e8 entries a second."""
    fewest_sweeps: int
    sweeps_per_variable: int
    """Caps the work on small models."""
    proof_seconds: float
    """By the exact methods' cost model."""
    dense_seconds: float
    """By the dense search's cost model, on `NOMINAL_THREADS`."""


EFFORTS = {
    "fast": Effort(1, work=1e8, fewest_sweeps=30, sweeps_per_variable=4, proof_seconds=0.05, dense_seconds=0.3),
    "balanced": Effort(3, work=2e9, fewest_sweeps=100, sweeps_per_variable=40, proof_seconds=1.0, dense_seconds=4.0),
    "thorough": Effort(6, work=3e10, fewest_sweeps=500, sweeps_per_variable=400, proof_seconds=20, dense_seconds=60.0),
}
NOMINAL_THREADS = 2

# --- Proof, bound and presolve ---

# Shares of a time limit. A proof ends the solve, whereas a bound and presolve only delay the search.
PROOF_SHARE, BOUND_SHARE, PRESOLVE_SHARE = 0.8, 0.1, 0.25
# On a machine this many times slower than the cost model, the bound gives way and not the search.
BOUND_OVERRUN = 2
# Without a limit, a proof may take as long as the search would. A bound is skipped below its least cost.
SEARCH_SECONDS_PER_NONZERO, BOUND_SECONDS_PER_NONZERO = 4e-7, 4e-8
# With this much for each entry, a bound is worth a state to meet: finding one by descent costs some twenty sweeps.
# A short search replaces the descent where it takes under this share of the bound's time.
CUTTING_SECONDS_PER_NONZERO, WARM_START_SHARE = 5e-7, 0.25
# Without a limit, a bound may always take these seconds, in which cycles prove Pegasus 4, or this many iterations of
# the semidefinite bound without cuts, after which that has settled.
LEAST_BOUND_SECONDS, PLAIN_ITERATIONS = 0.03, 400
# But no more than this share of what a proof may take, and half of that on a model too large for the semidefinite
# bound: there the search often ends early, and cycles are within 1% of Pegasus 16 by then.
MOST_BOUND_SHARE = 0.5
# Reducing three-body terms leaves many sites with a field and three neighbours. Undoing that gives terms that are
# slower to anneal than couplings, so the model has to shrink to this share.
FEWEST_GADGET_SITES, WORTH_CUBIC_TERMS = 0.25, 0.7

# --- Patches ---

# A patch fits the cache: annealing Pegasus 16, of 0.6 MB, is limited by arithmetic and not by memory.
PATCH_NONZEROS, FEWEST_PATCHES = 800_000, 4
# A patch reaches back this far into earlier ones, to mend the edge that they solved against unsolved neighbours.
HALO_SHARE = 0.3
# With more of its couplings leading out, a patch is mostly surface, as on a random graph, and would be pinned.
MOST_OPEN = 0.1

# --- Which search ---

# States of a dense model differ in one connected cluster, which merging can do nothing with. Dense means the first
# share of pairs coupled, or the second with this many neighbours. The dense search still merges below the last share.
DENSE, NEARLY_DENSE, DENSE_DEGREE, DENSEST_MERGED = 0.2, 0.05, 20, 0.02
# A polynomial is dense if a site is in this many terms, and tabu search then pays on this many variables at most.
DENSE_TERMS_A_SITE, LARGEST_DENSE_POLYNOMIAL = 100, 300
# Single flips cannot cross penalties: on a 10 x 10 assignment plain annealing ends at 265.1, tabu search at 141.4.
# Their mark is that this share of the couplings' weight opposes the fields, and that the fields are this strong.
OPPOSED_SHARE, PENALTY_FIELDS = 0.85, 0.3
# The 99th percentile of the couplings' sizes over the lower quartile: 8 for Gaussian ones, and 150 for Cauchy ones.
HEAVY_TAIL = 30
# Tabu search and compound moves keep few replicas and change few spins at a time, which does not scale.
LARGEST_SPARSE_IN_RACE, LARGEST_FOR_TABU, LARGEST_LED_BY_TABU = 50_000, 1000, 300

# --- The dense search ---

# The greatest eigenvalue over minus the least: 1 for a spin glass, and far more where a sum is constrained.
VERY_STIFF = 40
# A site's heaviest coupling over all of them, in squares: under 0.1 for a Gaussian row of 100, and about 0.6 for a
# Cauchy one. Above this, groups join the race. On 1,000 Cauchy spins they end 0.4% below the other methods.
DOMINANT_SHARE = 0.25
# Fields over the least eigenvalue. Bifurcation feels them in full while its spins are small, which misleads it.
STRONG_FIELDS = 0.2
# The share of eigenvalues at the bottom of the spectrum: about 0.03 for a spin glass. Above the first, thermal
# bifurcation joins the race. Up to the second, a planted state can hide in the floor, where the relaxation finds it.
FLAT_FLOOR, WIDEST_HIDING_FLOOR = 0.12, 0.6
# From this share it is the favourite, which races even where the time allows no other.
FLOOR_LED_BY_THERMAL = 0.5
# The relaxation shows nothing until it is done, so it cannot be raced. It is begun on this many variables or more, if
# this many steps a variable are affordable.
FEWEST_FOR_RELAXATION, RELAXATION_STEPS = 100, 1 / 8
# Shares of what is left: for the initial states, the relaxation, the race, its leader, and the reads still missing.
WARM_SHARE, RELAXATION_SHARE, TRIAL_SHARE, LEADER_SHARE, SPREADING_SHARE = 0.25, 0.75, 0.25, 0.75, 0.2
# Short trials can mislead, so none drops out in the first rounds, and the runner-up gets a share of the rest if that
# is this many times the cost of closing an attempt.
ROUNDS_WITHOUT_DROPPING, HEDGED_CLOSINGS = 2, 50
# A method drops out at once if it trails by this many standard deviations of any one method's states. Doubling its
# time gains one or two.
HOPELESS_DEVIATIONS = 6
# Seconds. A shorter attempt is all overhead, and a longer step of all the replicas would delay Stop.
SHORTEST_ATTEMPT, LONGEST_STEP = 3e-4, 0.15
# Beyond this, time is better spent on longer runs.
MOST_REPLICAS = 512

# --- The annealing search ---

# The first round is short, since it only has to show how much merging gains. It takes at most this share of the budget.
FIRST_SWEEPS, FEWEST_FIRST_SWEEPS, FIRST_SHARE = 100, 30, 1 / 6
# A shorter round is not worth beginning, nor timing.
SHORTEST_ROUND = 10
# The first temperature moves by this factor, at most this often, if the budget holds this many first rounds. Too hot
# only wastes some sweeps, while too cold fails, so a colder trial has to win by this many standard deviations.
TRIAL_STEP, MOST_TRIAL_STEPS, ROUNDS_FOR_TRIALS, COLDER_MARGIN = 1.4, 3, 20, 0.25
# Merging is strong when it gains this many standard deviations of the replicas' energies over the best one, as on
# lattices and annealer graphs, and not on random graphs and 3R3X.
STRONG_MERGING = 1.2
# The best energy counts as settled once this share of the replicas reach it, or twice this share of their groups.
AGREEMENT = 0.3
# Rounds grow by these factors at most, until the budget holds this many. Strong merging gains from many short rounds,
# and resampling from a few long ones.
GROWTH, RESAMPLED_GROWTH, MERGING_ROUNDS, RESAMPLED_ROUNDS = 4, 6, 10, 6
# Merging and recombining a round, in sweeps, until it has been timed.
MERGING_SWEEPS = 40
# A GPU waits while the host recombines, so its rounds start this many times longer, from a budget as much larger, and
# last at least this many times as long as the recombining.
DEVICE_STRETCH, DEVICE_BUSY = 10, 3
# The best replicas are merged in groups, which stay independent enough for block spins to recombine them.
MERGED_REPLICAS, GROUPS = 128, 8
# Parents that have little in common give a block model nearly as large, which is no easier.
LARGEST_BLOCK_SHARE, BLOCK_SWEEPS = 0.5, 300
# Resampling: how often in an anneal at most, how many sweeps apart at least, and the share that is replaced.
RESAMPLINGS, RESAMPLING_GAP, REPLACED = 120, 40, 1 / 16
# The population is multiplied for each so many sweeps that the time allows, up to this factor. In 4 s, Gset G55 ended
# at its best known cut in four runs of six with 512 or 1,024 replicas, and in one of six with 128.
SWEEPS_A_POPULATION, MOST_POPULATIONS = 20_000, 16
# Shares of a resampled anneal, and how far it has cooled by then: higher-order glasses freeze abruptly, and gain
# most just there. Pair couplings do as well or better with even cooling.
LINGERING = ((0, 0.05, 0.92, 1), (0, 0.3, 0.78, 1))

# --- The reads ---

# Larger models never repeat a state, and a second population would strain their memory.
LARGEST_ARCHIVED = 500_000
# Where the lowest level is repeated, this share of the reads is kept for the lowest states, one each, to show the
# spectrum. An excited level may take the second share, so that a problem with few levels, such as a one-hot, still has
# nearly all its reads in ground states.
SPECTRUM_SHARE, LEVEL_SHARE = 1 / 4, 1 / 64
# Droplets come from this many states at most, and from fewer once they hold this many nonzeros in all.
DROPLET_SOURCES, DROPLET_NONZEROS = 16, 2_000_000
# Descending, scoring and comparing the reads costs roughly this many sweeps. It may take the first share of a time
# limit where reads were asked for, and the second where not. Beyond that fewer differ, and the search keeps its time.
READ_SWEEPS, READ_SHARE, UNASKED_READ_SHARE, FEWEST_DISTINCT_READS = 20, 0.1, 0.04, 32
# Fresh anneals look for other ground states, in at most this many rounds, as long as those of `sa` or this many sweeps
# a variable. Below the fewest sweeps they would find nothing low.
SURVEY_ROUNDS, SURVEY_SWEEPS, SURVEY_SWEEPS_PER_VARIABLE, FEWEST_SURVEY_SWEEPS = 4, 1000, 30, 30
# What they may cost: seconds where reads were asked for, seconds where not, and the share of a time limit.
SURVEY_SECONDS, UNASKED_SURVEY_SECONDS, SURVEY_SHARE = 0.25, 0.005, 0.03

# --- Which proof ---

# The share of its budget that each attempt at a cheap proof may lose by failing.
RISKED_SHARE = 0.1
# A proof that is cut short leaves nothing, so there must be room for a machine that is slower than the cost model.
CHEAP_PROOF_SHARE = 0.4
# Seconds. Looking for a cheaper proof than the first would cost more than it saves. Only enumeration gives the very
# lowest states, which is worth the second where several are asked for.
NEGLIGIBLE_SECONDS, LISTING_SECONDS = 3e-3, 0.5
# Presolve is a pass over the model, so it is begun only if this share of the sites can go at once: for a cheap proof,
# and for `exact`, where each site that goes can halve the work.
CHEAP_PRESOLVE_SITES, EXACT_PRESOLVE_SITES = 0.1, 0.001
# Roof duality seldom fixes anything unless the simple rules have removed this share of the sites.
REMOVED_FOR_ROOF = 0.2
# With more of its pairs coupled, a model has one part that holds most of its sites, so splitting gains little.
DENSEST_SPLIT = 0.5
# One walk of branch and bound is tried on at most this many variables. Dense random models need a pool that doubles
# with every so many variables, and those with strong fields or few couplings far less, so no more than this is asked.
MOST_FOR_BRANCHING, VARIABLES_PER_DOUBLING, AMPLE_POOL = 128, 5, 1 << 14
# Seconds. `exact` first tries a cheap proof for this long, beside some passes over the model. It takes a route of
# under the second without trying a search that might be faster.
FIRST_PROOF_SECONDS, SHORT_ROUTE_SECONDS = 0.1, 1.0
# A contraction that would need more memory to trace its state first finds the lowest energy alone.
MOST_BYTES_TO_TRACE = 1 << 28
# Seconds at most. Neither a maximum flow nor planning finds a state, so they must leave most of the time.
ROOF_SECONDS, PLANNING_SECONDS = 5.0, 1.0
# The convex bound is the tighter one above this share of coupled pairs, and the linear bound below.
DENSITY_FOR_BRANCHING = 0.12
# A search goes before a route, and branch and cut before a search that is likelier to end, for this share of the
# other's time. That is `bnb` on small dense models (0.03 s on 80 variables, where cuts take 5 s). It is `milp`,
# reckoned at these seconds, under penalties and widely spread weights, where the short steps of cuts converge slowly.
SEARCH_BEFORE_ROUTE, MILP_SECONDS = 0.3, 20.0
# Beyond these sizes a search seldom ends, so `exact` begins it only under a time limit.
MOST_DENSE_VARIABLES, MOST_PRODUCTS, PRODUCTS_A_SITE_IF_SPARSE = 128, 5000, 3

# --- Constraints ---

# Backtracking has no bound to speak of, so it finishes only where the rows leave few states. Up to the first size it
# gets this share of a time limit, and a tenth of that up to the second. It reads this many numbers a second.
SURELY_SMALL, MOST_BACKTRACKED, BACKTRACKING_SHARE, BACKTRACKING_WORK_A_SECOND = 100, 300, 0.1, 2e8
# Coarsening needs a sparse graph that mostly attracts, and few rows, which merged bits can still keep. On the mesh 3elt
# it finds the best known cut of 90 within a second, where repair chains alone were above 400.
FEWEST_FOR_LEVELS, LEVELS_DEGREE, LEVELS_ROWS_A_BIT, LEVELS_ATTRACTION = 200, 50, 4, 0.8
# Without a time limit: the search's steps in a second of `dense_seconds`, the size from which it always takes them all,
# and HiGHS's own checks for an interruption in such a second, on a programme of 2,000 nonzeros.
CHAIN_STEPS_A_SECOND, SIZE_FOR_FULL_EFFORT, HIGHS_CHECKS_A_SECOND = 5e4, 1000, 500
# HiGHS's process takes this long to start, and its root is seldom done in time with more nonzeros than this.
HIGHS_START_SECONDS, HIGHS_NONZEROS_A_SECOND = 0.25, 5e4
# Linearised products give weak bounds. With more of them than this HiGHS is left out, and with more than this many
# a variable it only has this share of the time, for a bound or a lucky proof.
HIGHS_MOST_PRODUCTS, NEARLY_LINEAR, HIGHS_SHARE_IF_QUADRATIC = 3000, 0.5, 0.25
# The share of the time for which HiGHS keeps to the whole programme: the longer, the nearer its gap is to a proof.
WHOLE_SHARES, LEAST_WHOLE_SHARE = ((0.001, 1.0), (0.004, 0.6)), 0.3
# The search gives way once HiGHS leads and it has gained nothing for this share of the time.
SEARCH_PATIENCE = 0.15
# Shares of the time for the linear relaxation and for one neighbourhood. More workers would only find the same gains.
RELAXATION_SHARE_OF_RACE, NEIGHBOURHOOD_SHARE, MOST_HIGHS_WORKERS = 0.1, 0.04, 4

# --- Penalties ---

# The first look at a sample of the couplings takes these seconds. Recovering rows, where it finds their signs, takes
# this long a nonzero, and is begun only within this share of the time.
LOOKING_SECONDS, RECOVERY_SECONDS_PER_NONZERO, RECOVERY_SHARE = 5e-3, 7e-8, 0.1
# Seconds. The constrained search is slow to start: in 0.1 s it coloured 16 maps of 20, and the ordinary search all.
SHORTEST_SEARCH_UNDER_ROWS = 0.12
# Variables. Beyond the first, patches do better. Beyond the second, a proof is not delayed for a remark on its state.
LARGEST_RECOVERED, LARGEST_EXPLAINED = 200_000, 2000
# The ordinary search has this share of the time at the start and again at the end, when it sets out from this many
# states. The search under the rows has the second share to be as low, since it is slower to set up.
PLAIN_TRIAL_SHARE, ROWS_TRIAL_SHARE, PROPOSED_STATES = 0.05, 0.35, 8
# Without a time limit, the search for an independent set takes this long for each variable and nonzero.
CONFLICT_SECONDS_PER_PAIR = 2e-7

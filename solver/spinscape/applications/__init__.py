"""Problems from your own graphs, cities, numbers, assets and clauses, and their samples in those terms."""

from spinscape.applications.answer import Answer, Picture
from spinscape.applications.assets import portfolio
from spinscape.applications.colouring import graph_colouring
from spinscape.applications.cut import bisection, max_cut
from spinscape.applications.decoding import decode
from spinscape.applications.independence import independent_set
from spinscape.applications.matching import assignment
from spinscape.applications.packing import knapsack
from spinscape.applications.partition import number_partitioning
from spinscape.applications.sat import max_sat
from spinscape.applications.tour import travelling_salesman

__all__ = [
    "Answer",
    "Picture",
    "assignment",
    "bisection",
    "decode",
    "graph_colouring",
    "independent_set",
    "knapsack",
    "max_cut",
    "max_sat",
    "number_partitioning",
    "portfolio",
    "travelling_salesman",
]

"""Generators of instances: annealer topologies, lattices, planted problems, chains and applications."""

from spinscape.families.base import FAMILIES, generate, layout

__all__ = ["FAMILIES", "generate", "layout"]

"""Quantum algorithms, simulated on the CPU."""

"""Proofs and bounds for presolved constrained models: backtracking, and integer programming."""

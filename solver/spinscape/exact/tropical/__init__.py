"""Tensor-network contraction in the min-plus algebra."""

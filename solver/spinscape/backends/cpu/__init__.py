"""Numba kernels, and the back end that runs them on a pool of threads."""

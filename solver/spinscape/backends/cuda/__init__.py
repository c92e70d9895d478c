"""The CUDA back end. Importing this package does not import CuPy; `discovery.load_cupy` does."""

def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and parallel workers have to agree on the tests' names."""
    return argname if isinstance(val, bytes) else None

import uuid

import pytest


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and parallel workers have to agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(autouse=True)
def studies_folder(tmp_path_factory, monkeypatch):
    """Each test's dashboards begin with no study, and none is ever kept in the real home."""
    folder = tmp_path_factory.getbasetemp() / "studies" / uuid.uuid4().hex
    monkeypatch.setenv("SPINSCAPE_STUDIES", str(folder))
    return folder

import pytest

import adaptive_runtime as ar


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes, and give the path."""

    def save(content, name="runs.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def rows(saved):
    """Read a file's content into (problem, variant, seed, seconds, status)."""

    def read(content, name="runs.csv", **options):
        runs = ar.read_table(saved(content, name), **options).runs
        return [(run.problem, run.variant, run.seed, run.seconds, run.status) for run in runs]

    return read

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def finish():
    """Run a generator variant to its end. Gives the progress that it reported, and its result."""

    def run(variant, problem, seed):
        progress, steps = [], variant.run(problem, seed)
        while True:
            try:
                progress.append(next(steps))
            except StopIteration as stop:
                return progress, stop.value

    return run


@pytest.fixture
def example():
    """The names that an example defines. With `main=True` it runs as a script would."""
    return lambda name, main=False: runpy.run_path(
        str(EXAMPLES / name), run_name="__main__" if main else name
    )

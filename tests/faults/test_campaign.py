import runpy
from pathlib import Path

import pytest

CAMPAIGN = runpy.run_path(Path(__file__).with_name("campaign.py").as_posix())


@pytest.mark.parametrize("seed", range(10), ids=lambda seed: f"{CAMPAIGN['FAULTS'][seed % 5]}-{seed}")
def test_a_round_loses_nothing_doubles_nothing_and_leaves_no_process(seed):
    CAMPAIGN["play"](seed, patience=30)  # other tests are loading the machine

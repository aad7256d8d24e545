import numpy as np
import pytest
from matplotlib.path import Path

from adaptive_runtime import studies
from adaptive_runtime._report.plots.selection import ellipse


def test_an_ellipse_holds_nine_tenths_of_a_normal_cloud():
    points = np.random.default_rng(1).multivariate_normal([0.3, 1], [[0.04, 0.003], [0.003, 0.0004]], 5000)

    assert Path(ellipse(points)).contains_points(points).mean() == pytest.approx(0.9, abs=0.015)


def test_a_selection_plots_each_interval_and_keeps_names_as_text(tmp_path):
    result = studies.select_best(lambda m, seed: m + seed % 2, {"<b>$a^$": 5, "b": 1}, delta=1, seed=1)

    bar = result.plot().figure().axes[0].lines[0]
    page = result.save(tmp_path / "page.html").read_text()

    assert list(bar.get_xdata()) == [result.candidates[0].low, result.candidates[0].high]
    assert "&lt;b&gt;$a^$" in page
    assert "<b>$a" not in page


def test_a_learnt_heuristic_has_a_dot_for_each_fresh_case_and_an_ellipse():
    result = studies.evolve(
        lambda h, case, seed: (case + h["x"], 2),
        {"x": [1, 2]},
        [1, 2],
        fresh=[1, 2, 4],
        baseline={"x": 0},
        samples=20,
        finalists=2,
    )

    axes = result.plot("cost-quality").figure().axes[0]

    assert axes.lines[0].get_xydata().tolist() == [[1, 3], [1, 2], [1, 1.5]]
    assert len(axes.patches) == 2

import html
import re
import subprocess
import sys

import matplotlib
import numpy as np
import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies

HOSTILE = ["<img src=x onerror=\"document.title='ran'\">", "_cost $5 or $6^", "日本語 \x1b[31m"]


def steady(means, problem="p", seeds=10):
    return [
        ar.Run(problem, name, seed, mean * (1.01 if seed % 2 else 0.99), date=1e9 + seed)
        for seed in range(seeds)
        for name, mean in means.items()
    ]


def eventful(names):
    """Two problems with a cut-off, a gap, a failure and a race."""
    first, second, third = names[:3]
    return [
        *steady({name: 1.0 + place for place, name in enumerate(names)}, "</title>small", 4),
        *steady({second: 2.0}, "$large$"),
        *(ar.Run("$large$", first, seed, 200.0, "timeout") for seed in range(3)),
        ar.Run(
            "$large$", third, 1, 0.0, "error", error="Traceback\n</pre><script>document.title='ran'</script>"
        ),
        ar.Run("$large$", first, 99, 1.5, "timeout", race="r", slices=[(0.0, 1.0), (2.0, 2.5)], date=1e9),
        ar.Run("$large$", second, 99, 2.0, race="r", slices=[(1.0, 2.0), (2.5, 3.5)], date=1e9),
    ]


def texts(plot):
    return [html.unescape(text) for text in re.findall(r"<text[^>]*>(.*?)</text>", plot._repr_html_())]


def test_a_clear_winner_is_recommended_and_a_tie_is_called_one():
    clear, tied = studies.report(steady({"a": 2, "b": 1})), studies.report(steady({"a": 1, "b": 1}))

    assert (clear.best, clear.confidence > 0.95) == ("b", True)
    assert str(tied).startswith("No variant is clearly the fastest")


def probed(problem, variant, cap):
    return [ar.Run(problem, variant, 99, cap, "timeout", probe=True, capped=True)]


def test_a_verdict_is_among_the_variants_that_ran():
    for problems in ("p", "pq"):
        runs = [run for problem in problems for run in steady({"a": 2, "b": 1}, problem)]

        assert "b (over 99% sure among the 2 variants that ran)" in str(studies.report(runs))
        assert "sure" not in str(studies.report([run for run in runs if run.variant == "b"])).splitlines()[0]


def test_no_variant_is_recommended_on_the_strength_of_lower_bounds():
    runs = [run for problem in "pqr" for run in steady({"a": 1}, problem) + probed(problem, "b", 1.5)]

    report = studies.report(runs + steady({"b": 1}, "s") + probed("s", "a", 20))

    assert (report.best, report.confidence) == (None, 0)
    assert "b may be the fastest, but has no finished run on 3 of 4" in str(report)


def test_a_variant_that_beats_its_rivals_lower_bounds_is_recommended():
    runs = steady({"b": 1}, "p") + probed("p", "a", 1.5) + steady({"b": 1}, "q")

    assert studies.report(runs).best == "b"


def test_a_capped_run_is_a_replication_only_if_it_finished():
    capped = [ar.Run("p", "b", 1, 1.5, "timeout", capped=True), ar.Run("p", "a", 1, 1.0, capped=True)]

    assert studies.report(steady({"a": 1}) + capped).savings.replications == 11


def test_hindsight_is_no_slower_than_what_was_done():
    failures = [ar.Run("p", "flaky", seed, 0.1, "error") for seed in range(20, 25)]

    savings = studies.report(steady({"flaky": 1, "sound": 9}) + failures).savings

    assert savings.at_best <= savings.spent
    assert "saved" not in savings.sentence


def test_undated_runs_have_no_plot_of_choices_over_time():
    with pytest.raises(ar.InputError, match="Unknown plot"):
        studies.report([ar.Run("p", variant, None, 1.0) for variant in "aab"]).plot("choices")


def test_time_saved_is_against_a_random_pick():
    savings = studies.report(steady({"quick": 1}, seeds=90) + steady({"slow": 3}, seeds=10)).savings

    assert (savings.spent, savings.at_random, savings.at_best) == pytest.approx((120, 200, 100))
    assert "saved about 80 s, or 40%" in savings.sentence


def test_running_every_variant_equally_saved_nothing_even_with_timeouts():
    stopped = [ar.Run("p", "slow", seed, 2.0, "timeout" if seed else "ok") for seed in range(10)]

    assert "saved" not in studies.report(steady({"quick": 1}) + stopped).savings.sentence


def test_a_portfolio_gains_where_problems_have_different_winners():
    report = studies.report(steady({"a": 1, "b": 4}, "p") + steady({"a": 5, "b": 1}, "q"))

    assert report.best == "b"
    assert list(report.plot("portfolio").figure().axes[0].lines[1].get_ydata()) == pytest.approx([1, 2.5])
    assert {"4.0", "5.0"} <= set(texts(report.plot("map")))


def test_a_problem_that_nothing_finished_has_no_best_in_the_map():
    stopped = [ar.Run("too hard", name, 1, 9.0, "timeout") for name in "ab"]

    shades = studies.report(steady({"a": 1, "b": 4}) + stopped).plot("map").figure().axes[0].images[0]

    assert (shades.get_array()[:, 1] < shades.norm.vmin).all()


def test_a_survival_curve_marks_its_censored_runs():
    runs = [ar.Run("p", "a", n, n, "timeout" if n == 2 else "ok") for n in (1, 2, 3, 4)]

    curve, marks = studies.report(runs).plot("survival").figure().axes[0].lines

    assert list(curve.get_ydata()) == pytest.approx([1, 0.75, 0.75, 0.375, 0])
    assert marks.get_xydata().tolist() == [[2, 0.75]]


def test_a_race_is_drawn_slice_by_slice_with_its_winner_first():
    axes = studies.report(eventful(["a", "b", "c"])).plot("race").figure().axes[0]

    assert [tick.get_text() for tick in axes.get_yticklabels()] == ["b", "a"]
    assert [tuple(bar.get_extents().intervalx) for bar in axes.collections[0].get_paths()] == [
        (1, 2),
        (2.5, 3.5),
    ]


def test_names_stay_text_in_a_legend_and_matplotlib_is_left_alone():
    with matplotlib.rc_context({"text.usetex": True}):
        before = dict(matplotlib.rcParams)

        shown = texts(studies.report(steady({HOSTILE[1]: 1, "b": 2})).plot("survival"))

        assert dict(matplotlib.rcParams) == before
    assert HOSTILE[1] in shown


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("seconds", "status"), [(0.0, "ok"), (1.0, "timeout"), (1.0, "error"), (3e6, "ok")])
@pytest.mark.parametrize("problems", ["p", "pq"])
def test_the_least_of_tables_still_gets_a_page(tmp_path, seconds, status, problems):
    report = studies.report([ar.Run(problem, "a", 1, seconds, status) for problem in problems])

    assert report.best == ("a" if status == "ok" else None)
    assert "Which variant to use" in report.save(tmp_path / "page.html").read_text()


def test_a_long_history_makes_no_larger_a_plot():
    runs = [
        ar.Run("p", "a", n, time) for n, time in enumerate(np.random.default_rng(1).lognormal(size=5_000))
    ]

    assert len(studies.report(runs).plot()._repr_html_()) < 50_000


def test_the_command_refuses_to_overwrite_its_table_and_names_an_unknown_problem(cli, tmp_path):
    table = tmp_path / "runs.csv"
    table.write_text("problem,variant,seed,seconds,status\nsir,a,1,1.0,ok\nsir,b,1,2.0,ok\n")

    assert "ends in .html" in cli("report", table, "--output", table).err
    assert "Did you mean 'sir'" in cli("report", table, "--problem", "sirr").err
    assert cli("report", table, "--output", tmp_path / "page.html", "--json").json["best"] == "a"
    assert (tmp_path / "page.html").read_text().startswith("<!doctype html>")


def test_without_matplotlib_the_text_still_prints_and_a_page_says_what_to_install(monkeypatch, tmp_path):
    for name in ("matplotlib", "matplotlib.style"):
        monkeypatch.setitem(sys.modules, name, None)
    report = studies.report(steady({"a": 1, "b": 2}))

    assert "<table>" in report._repr_html_()
    with pytest.raises(ar.MissingExtraError, match=r"\[report\]"):
        report.save(tmp_path / "page.html")
    assert not list(tmp_path.iterdir())


INSPECT = """<!doctype html><iframe style="width: 1000px" onload="
  const page = this.contentDocument;
  page.querySelectorAll('details').forEach(details => details.open = true);
  const box = element => element.getBoundingClientRect();
  const cut = [...page.querySelectorAll('svg text')].filter(text => {
    const inner = box(text), outer = box(text.closest('svg'));
    return inner.left < outer.left - 9 || inner.right > outer.right + 9 || inner.bottom > outer.bottom + 9;
  });
  document.body.textContent = [
    'title=' + page.title, 'cut=' + cut.length,
    'sideways=' + (page.documentElement.scrollWidth > page.documentElement.clientWidth),
    'active=' + page.querySelectorAll('script, img, link, iframe, object').length,
    'fetched=' + this.contentWindow.performance.getEntriesByType('resource').length,
    'plots=' + [...page.querySelectorAll('svg')].filter(svg => box(svg).height > 50).length,
    page.body.innerText].join(';')
" src="page.html"></iframe>"""


@pytest.mark.parametrize("variants", [3, 100])
def test_the_page_shows_everything_in_a_browser_and_runs_nothing(program, tmp_path, variants):
    browser = program("chromium")
    names = HOSTILE + [f"method=next_reaction,queue=calendar,buckets={n}" for n in range(variants - 3)]
    studies.report(eventful(names)).save(tmp_path / "page.html")
    (tmp_path / "inspect.html").write_text(INSPECT)
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --disable-component-update"
    own_files = ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]

    dumped = subprocess.run(
        [browser, *flags.split(), *own_files, "--dump-dom", (tmp_path / "inspect.html").as_uri()],
        capture_output=True,
        check=True,
        encoding="utf-8",
    )

    seen = html.unescape(dumped.stdout)
    assert "title=Report on the runs;cut=0;sideways=false;active=0;fetched=0;plots=9;" in seen
    for text in (
        *HOSTILE[:2],
        "日本語 \\x1b[31m",
        "</title>small",
        "</pre><script>document.title='ran'</script>",
    ):
        assert text in seen

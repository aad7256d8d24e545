"""The manual is run: every Python block, and every example."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from adaptive_runtime._cli.main import build

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("deploy/**/*.md")])


def blocks(page, language):
    found = re.findall(
        rf"^(<!-- not run: .*-->\n+)?```{language}\n((?s:.*?))^```", page.read_text(), re.MULTILINE
    )
    return [source for excuse, source in found if not excuse]


def named(path):
    return path.relative_to(ROOT).as_posix()


def run(script, folder):
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=named)
def test_the_python_blocks_of_a_page_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join([*blocks(page, "python"), "print('reached the end')"]))

    assert run("page.py", tmp_path).endswith("reached the end\n")


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=named)
def test_an_example_runs_and_prints_its_findings(example, tmp_path):
    assert run(example, tmp_path).strip()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=named)
def test_the_toml_blocks_of_a_page_are_valid(page):
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


def commands():
    for page in PAGES:
        for block in blocks(page, "(?:console|sh|bash)"):
            for line in re.findall(
                r"^(?:\$ )?adaptive-runtime (.*)", block.replace("\\\n", " "), re.MULTILINE
            ):
                yield pytest.param(line, id=f"{named(page)}-{line.split()[0]}")


@pytest.mark.parametrize("line", list(commands()))
def test_a_command_in_the_manual_has_real_flags(line):
    words = shlex.split(re.split(r" [|>&]", line)[0], comments=True)

    assert (
        build()
        .parse_args(words, exit_on_error=False, print_error=False)[0]
        .__module__.startswith("adaptive_")
    )


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", page.read_text())
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_each_fault_in_the_manual_has_its_test():
    rows = [line for line in (ROOT / "docs/faults.md").read_text().splitlines() if line.endswith("` |")]
    cited = {name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[3])}
    sources = "".join(path.read_text() for path in ROOT.glob("tests/**/test_*.py"))

    assert cited
    assert cited - set(re.findall(r"def test_(\w+)", sources)) == set()

"""The figures, the tests and the written report, from runs whose answers are known."""

import base64
import csv
import io
import os
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from scipy.stats import PermutationMethod, wilcoxon

from hybrid.comparison import Comparison, Run
from hybrid.comparison.cases import Case
from hybrid.comparison.notes import _contradictions
from hybrid.comparison.significance import holm
from hybrid.comparison.store import csv_text
from tests.hybrid.comparison.entrants import line

HOSTILE = "=<img src=x onerror=alert(1)>|[red]$\\input{x}_%&$"


def comparison(costs, best_known=100.0):
    """From ``{(instance, method): the cost of each seed}``, where ``None`` is a failed run."""
    settings = {"time_limit": 1.0, "iterations": None, "threads": 1}
    runs = [
        Run(name, method, seed, "failed", best_known=best_known, message=HOSTILE, settings=settings)
        if cost is None
        else Run(
            *(name, method, seed, "feasible", cost, 90.0, 1.0, 0.5),
            best_known=best_known,
            routes=[[1, 2, 3]],
            history=[(0.1, 2 * cost, None), (0.5, cost, 90.0)],
            settings=settings,
        )
        for (name, method), values in costs.items()
        for seed, cost in enumerate(values)
    ]
    cases = [Case(name, line(3), best_known) for name in dict.fromkeys(name for name, _ in costs)]
    return Comparison(tuple(runs), tuple(cases), tuple(dict.fromkeys(method for _, method in costs)))


def test_the_figures_of_a_group_and_the_notice_of_what_they_leave_out():
    result = comparison({("a", "m"): [100.0, 110.0, None, 120.0]})
    summary = result.by_instance["a", "m"]
    assert (summary.best, summary.mean, summary.worst, summary.deviation) == (100, 110, 120, 10)
    assert (summary.runs, summary.solved, summary.failed, summary.hits) == (4, 3, 1, 1)
    assert summary.gap_to_best_known == pytest.approx(0.1)
    assert summary.gap == pytest.approx((10 / 100 + 20 / 110 + 30 / 120) / 3)
    assert "110*" in str(result)
    assert "m: 1 of 4 runs have no routes (1 failed)" in str(result)


def test_a_narrow_terminal_loses_no_figure():
    result = comparison({("a", "m"): [123456.78, 234567.89]})
    narrow = result.text(50)
    assert set(re.findall(r"[\d.]+", narrow)) == set(re.findall(r"[\d.]+", str(result)))
    assert max(map(len, narrow[: narrow.index("2 runs")].splitlines())) <= 50


def test_eight_wins_in_eight_and_a_failure_as_the_heaviest_loss():
    costs = {
        (str(k), m): [100.0 + k * (m == "worse")] for k in range(1, 9) for m in ("better", "worse", "same")
    }
    against_worse, against_same, _ = comparison(costs).tests
    assert against_worse[2:] == (8, 0, 0, pytest.approx(2 / 2**8), pytest.approx(6 / 2**8))
    assert against_same[2:] == (0, 8, 0, 1, 1)
    # Of the 256 subsets of the ranks 1 to 8, 25 sum to at most 8.
    assert comparison(costs | {("1", "better"): [None]}).tests[0][2:6] == (7, 0, 1, pytest.approx(50 / 256))


def test_p_values_with_shared_ranks_are_those_of_scipy():
    ours = [103.0, 103.0, 97.0, 97.0, 108.0, 108.0, 111.0, 100.0]
    costs = {(str(k), "a"): [cost] for k, cost in enumerate(ours)} | {
        (str(k), "b"): [100.0] for k in range(8)
    }
    gains = [(100 - cost) / max(cost, 100) for cost in ours[:-1]]
    expected = wilcoxon(gains, method=PermutationMethod()).pvalue  # the default of SciPy 1.13 overlooks ties
    assert comparison(costs).tests[0].p == pytest.approx(expected)


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_a_bound_above_the_best_known_is_announced():
    assert "above the best-known cost" in comparison({("a", "m"): [100.0]}, best_known=80.0).notes[0]


def test_a_published_cost_that_ends_in_00_was_rounded_too():
    run = Run("a", "m", 1, "optimal", cost=430.004, lower_bound=430.004, best_known=430.0)
    assert not list(_contradictions([run]))
    assert list(_contradictions([replace(run, cost=430.02, lower_bound=430.02)]))


@pytest.mark.parametrize("costs", [[None], [0.0]])
def test_a_report_without_anything_to_plot(tmp_path, costs):
    comparison({("a", "m"): costs}, best_known=None).write_report(tmp_path)
    assert "Convergence</h2>" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    comparison({(HOSTILE, HOSTILE): [101.0, None], (HOSTILE, "_$^$"): [104.0, 103.0]}).write_report(folder)
    return folder


def test_names_stay_text(report):
    page, latex, markdown = (
        (report / f"report.{e}").read_text(encoding="utf-8") for e in ("html", "tex", "md")
    )
    assert "<img src=x" not in page
    assert "=&lt;img src=x" in page
    assert r"\$\textbackslash{}input\{x\}\_\%\&\$" in latex
    assert r"\input{x}" not in latex
    assert r"\>\|\[red\]" in markdown
    assert next(csv.reader(io.StringIO(csv_text([[HOSTILE, -1.0]])))) == ["'" + HOSTILE, "-1.0"]
    pictures = [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall('base64,([^"]+)', page)]
    assert len(pictures) == 4
    assert all("_$^$" in picture.itertext() for picture in pictures)


def test_a_browser_shows_the_page_from_the_one_file(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path}", (report / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    assert re.findall(r'<img alt="[^"]*" src="(\w+):', shown) == ["data"] * 4
    assert shown.count("<table>") == 4
    assert "<h3>=&lt;img src=x" in shown

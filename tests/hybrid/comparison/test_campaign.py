"""Runs are isolated, checked, stored at once, and never mixed."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from hybrid import compare, solve
from hybrid.comparison import Variant
from hybrid.comparison.variants import definition, earlier_definition
from hybrid.running import available_cores
from tests.hybrid.comparison import entrants
from tests.hybrid.comparison.entrants import in_order, line, shuffled
from vrpmodels import InputError, clock, generate, write


def rows(folder):
    with (folder / "runs.csv").open(newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table))


def test_a_bad_run_is_a_failed_row_and_the_rest_go_on():
    causes = [
        (entrants.crash, "Crashed with exit status 7. last words"),
        (entrants.hang, "Hung"),
        (entrants.complain, "KeyError: 'no luck'"),
        (entrants.forget, "The checker rejects"),
        (Variant(entrants.boast, {"bound": 99}), "is above the cost"),
    ]
    *bad, good = compare(line(3), [*(method for method, _ in causes), in_order], timeout=1, workers=1).runs
    for run, (_, cause) in zip(bad, causes, strict=True):
        assert (run.status, run.cost) == ("failed", None)
        assert cause in run.message
    assert (good.status, good.cost) == ("feasible", 6)


def test_memory_is_limited_and_each_run_has_its_own_peak():
    def by_seed(instance, budget):
        return entrants.hoard(instance, budget, *{1: (100, 0.3), 2: (1, 0), 3: (400, 600)}[budget.seed])

    large, small, endless = compare(line(3), by_seed, seeds=3, memory_limit=300, workers=1).runs
    assert 80 < large.peak_mb - small.peak_mb < 120
    assert endless.status == "failed"
    assert "Out of memory" in endless.message


def test_a_worker_is_reused_and_has_the_stated_threads():
    def introspect(instance, budget):
        details = {"pid": os.getpid(), "threads": [budget.threads, os.environ["OMP_NUM_THREADS"]]}
        return entrants.Result(instance, "no_solution", details=details)

    first, second = compare(line(3), introspect, seeds=2, workers=1).runs
    assert first.details == second.details
    assert first.details["threads"] == [1, "1"]
    assert first.details["pid"] != os.getpid()
    assert not psutil.pid_exists(first.details["pid"])


def test_compilation_counts_toward_neither_the_time_nor_the_timeout():
    def compiling(instance, budget):
        clock.pause()
        time.sleep(3)
        clock.resume()
        return in_order(instance, budget)

    (run,) = compare(line(3), compiling, timeout=2.5).runs
    assert run.status == "feasible"
    assert run.seconds < 2.5


def test_claims_are_checked_and_a_wrong_bound_is_announced():
    comparison = compare(
        line(3), {"vain": Variant(entrants.boast, {"bound": 7}), "fine": in_order}, workers=1
    )
    assert (comparison.runs[0].status, comparison.runs[0].cost) == ("feasible", 12)
    assert comparison.notes[0] == "WRONG BOUND, above the cost of checked routes: vain on line."


def test_our_methods_give_what_solve_gives():
    instance = generate(30, seed=2)
    heuristic, bounding = compare(instance, "sisr,k-tree", seeds=[4], iterations=30, workers=1).runs
    assert heuristic.routes == solve(instance, "sisr", iterations=30, seed=4).routes
    assert 0 < bounding.lower_bound <= heuristic.cost
    assert heuristic.environment["versions"]["numba"]


def test_only_what_is_missing_is_done_and_changes_are_never_mixed(tmp_path, monkeypatch):
    monkeypatch.setattr("hybrid.comparison.results.Comparison.write_report", lambda *_: None)
    run = partial(compare, output=tmp_path, workers=1, time_limit=1)
    first = run(line(4), shuffled, seeds=2)
    more = run(line(4), shuffled, seeds=3)
    assert (more.reused, more.runs[:2]) == (2, first.runs)
    changes = [
        run(line(5), shuffled),
        run(line(4), shuffled, time_limit=2),
        run(line(4), {"shuffled": in_order}),
        run(line(4), {"shuffled": partial(shuffled, pause=0.001)}),
    ]
    assert [(change.reused, change.others) for change in changes] == [(0, 3), (0, 4), (0, 5), (0, 6)]
    assert len(rows(tmp_path)) == 1

    for file in (tmp_path / "runs").iterdir():
        file.write_text(file.read_text()[:50])
    assert run(line(4), entrants.complain).reused == run(line(4), shuffled).reused == 0
    assert run(line(4), entrants.complain).reused == 1
    assert run(line(4), entrants.complain, retry_failed=True).reused == 0


def test_a_run_stored_in_format_1_is_still_found(tmp_path, monkeypatch):
    monkeypatch.setattr("hybrid.comparison.results.Comparison.write_report", lambda *_: None)
    shutil.copytree(Path(__file__).with_name("format1"), tmp_path / "runs")
    comparison = compare(line(3), "cpsat", time_limit=5, output=tmp_path)
    assert (comparison.reused, comparison.runs[0].status, comparison.runs[0].cost) == (1, "optimal", 6)

    (file,) = (tmp_path / "runs").iterdir()
    file.write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="format 2"):
        compare(line(3), "cpsat", time_limit=5, output=tmp_path)


def test_runs_stored_before_a_method_gained_parameters_are_still_found(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("hybrid.comparison.results.Comparison.write_report", lambda *_: None)
    monkeypatch.setattr("hybrid.comparison.campaign.run_locally", lambda *_: (row for row in ()))
    shutil.copytree(Path(__file__).with_name("before_controls"), tmp_path / "runs")
    methods = ["paco", "iqea-plus:population=6", "pso-discrete:preset=paper", "pso-lr", "sisr"]
    assert compare(line(3), methods, iterations=1, output=tmp_path).reused == 5
    assert "earlier release" in caplog.text
    assert compare(line(3), {"paco": "paco:control=true"}, iterations=1, output=tmp_path).reused == 0


def test_every_released_method_still_looks_under_its_released_parameters():
    released = json.loads(Path(__file__).with_name("released_parameters.json").read_text())
    variants = {method: Variant(method) for method in released}
    sought = {
        method: (earlier_definition(v) or definition(v))["parameters"] for method, v in variants.items()
    }
    assert sought == released


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
def test_the_command_resumes_after_ctrl_c_and_kill_9(tmp_path):
    shutil.copy(entrants.__file__, tmp_path / "mine.py")
    write(line(5), tmp_path / "line.vrp")
    command = [sys.executable, "-m", "hybrid.cli", "compare", "line.vrp", "--seeds", "10", "--workers", "1"]
    command += ["--methods", "slow=mine.shuffled:pause=0.3", "--output", "out"]

    def stored():
        return {file: file.read_bytes() for file in (tmp_path / "out").glob("runs/*.json")}

    for how, status in ((signal.SIGINT, 1), (signal.SIGKILL, -9)):
        before, process = len(stored()), subprocess.Popen(command, cwd=tmp_path)
        while len(stored()) < before + 2:
            assert process.poll() is None
            time.sleep(0.02)
        workers = psutil.Process(process.pid).children()
        process.send_signal(how)
        assert process.wait() == status
        alive = psutil.wait_procs(workers, timeout=2)[1]
        assert workers
        assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)

    kept = stored()
    last = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert f"Did {10 - len(kept)} runs and reused {len(kept)}." in last.stderr
    assert kept.items() < stored().items()
    assert [(row["seed"], row["status"]) for row in rows(tmp_path / "out")] == [
        (str(k), "feasible") for k in range(1, 11)
    ]
    assert "slow" in last.stdout
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        ("sisr", {"workers": available_cores() + 1}, "cores"),
        (f"sisr:threads={available_cores() + 1}", {}, "cores"),
        ("sissr", {}, "no method 'sissr'"),
        ("cpsat:speed=3", {}, "no parameter 'speed'"),
        ("cpsat:max_lp", {}, "has no value"),
        ("cpsat,cpsat", {}, "Two methods"),
        ("absent.function", {}, "cannot be imported"),
        ("cpsat", {"seeds": 0}, "seeds"),
        ("cpsat", {"reference": "absent.csv"}, "cannot be read"),
        ("cpsat", {"output": __file__}, "cannot be written"),
    ],
)
def test_bad_input_is_refused_before_any_run(methods, options, message):
    with pytest.raises(InputError, match=message):
        compare(line(3), methods, **options)

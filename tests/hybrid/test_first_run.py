"""The second process that compiles on a first run."""

import time

import pytest

from heuristics.sisr.annealer import Annealer
from hybrid import solve
from hybrid.default import first_run
from hybrid.exact.compiling import compile_the_rest
from vrpmodels import generate, jit
from vrpmodels.child import ChildProcess


def test_a_kernel_awaits_caching_until_any_process_has_compiled_it(tmp_path, monkeypatch):
    def double(x):
        return 2 * x

    monkeypatch.setattr(jit, "cache_root", lambda: None)
    assert not first_run.awaits_caching(jit.kernel(double))
    monkeypatch.setattr(jit, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(jit, "_stamp", lambda module: "stamp")
    here, elsewhere = jit.kernel(double), jit.kernel(double)
    assert first_run.awaits_caching(here)
    assert elsewhere(2) == 4
    assert not first_run.awaits_caching(here)


@pytest.fixture
def heard(monkeypatch):
    """What the child says in a run that takes itself for a first one."""
    messages, wait = [], first_run._wait_for

    def listening(child, budget):
        messages.append(wait(child, budget))

    compile_the_rest()
    monkeypatch.setattr(first_run, "_wait_for", listening)
    monkeypatch.setattr(first_run, "awaits_caching", lambda _: True)
    monkeypatch.setattr(first_run, "available_cores", lambda: 2)
    return messages


@pytest.mark.parametrize(
    ("threads", "dies", "expected"), [(1, False, set()), (2, False, {"proof"}), (2, True, {None})]
)
def test_the_run_waits_for_the_child_and_outlives_it(threads, dies, expected, heard, monkeypatch):
    def child(*arguments):
        started = ChildProcess(*arguments)
        if dies:
            started.process.kill()
        return started

    monkeypatch.setattr(first_run, "ChildProcess", child)
    assert solve(generate(8), iterations=2000, threads=threads).status == "optimal"
    assert set(heard) - {"levels"} == expected


def test_a_child_that_is_free_first_takes_the_first_bound(heard, monkeypatch):
    def finished(*arguments):
        child = ChildProcess(*arguments)
        while child.messages.empty():
            time.sleep(0.01)
        return child

    monkeypatch.setattr(first_run, "ChildProcess", finished)
    solve(generate(8), iterations=2000, threads=2)
    assert heard == ["proof", "levels"]


def test_the_search_compiles_beside_the_child_though_its_first_turn_has_no_time(heard, monkeypatch):
    steps, run = [], Annealer.run

    def watched(self, part, weights, work, *rest):
        steps.append((work.steps, len(heard)))
        return run(self, part, weights, work, *rest)

    monkeypatch.setattr(Annealer, "run", watched)
    solve(generate(8), time_limit=1e-6, threads=2)
    assert steps[0] == (20, 0)

"""What the decorators compile, and when their cache is out of date."""

import importlib
import sys

import pytest
from numba.core import event

from vrpmodels import jit


@jit.step
def halved(x):
    return x // 2


@jit.step
def quartered(x):
    return halved(halved(x))


def test_a_step_gets_machine_code_only_inside_its_caller(monkeypatch):
    def caller(x):
        return quartered(x) + 1

    monkeypatch.setattr(jit, "cache_root", lambda: None)
    with event.install_recorder("numba:compile") as recorder:
        assert jit.leaf(caller)(41) == 11
    defined = {
        dispatcher.py_func.__name__: any(compiled.library.get_defined_functions())
        for dispatcher in (happening.data["dispatcher"] for _, happening in recorder.buffer)
        for compiled in dispatcher.overloads.values()
    }
    assert defined == {"caller": True, "quartered": False, "halved": False}


CALLED = {
    "kernel": "from vrpmodels.jit import kernel\n@kernel\ndef number(): return {}",
    "step": "from vrpmodels.jit import step\n@step\ndef number(): return {}",
    "intrinsic": "from numba import extending, int64\n@extending.intrinsic\n"
    "def number(_): return int64(), lambda context, *rest: context.get_constant(int64, {})",
}
CALLER = "from called import number\nfrom vrpmodels.jit import kernel\n@kernel\ndef answer(): return number()"


@pytest.mark.parametrize("kind", CALLED)
def test_a_cached_kernel_follows_an_edit_in_another_file(kind, tmp_path, monkeypatch):
    def answer_with(number):
        (tmp_path / "called.py").write_text(CALLED[kind].format(number))
        importlib.invalidate_caches()
        try:
            answer = importlib.import_module("calling").answer
            return answer(), len(answer.stats.cache_hits)
        finally:
            del sys.modules["calling"], sys.modules["called"]
            jit._stamp.cache_clear()

    (tmp_path / "calling.py").write_text(CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(jit, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(jit, "_PACKAGES", ("called", "calling"))
    assert [answer_with(number) for number in (1, 1, 22)] == [(1, 0), (1, 1), (22, 0)]

"""Compiles a step no further than its callers need.

numba optimises every function and makes machine code of it, and does both again in each caller that inlines
it. Nothing calls a step's own machine code, so leaving that out saves a quarter of a first compilation.
"""

from collections.abc import Callable
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class StepCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _StepLibrary(JITCodeLibrary):
    """The underscored names are numba's. A release that lacks any of them compiles a step in full."""

    def _optimize_final_module(self) -> None:
        if hasattr(self, "_final_module") and hasattr(self, "_shared_module"):
            self._shared_module = _relinked(self._final_module.clone(), Linkage.linkonce_odr)  # for callers
            _relinked(self._final_module, Linkage.internal)  # unused, so LLVM drops them at once
        super()._optimize_final_module()


def _relinked(module: Any, linkage: Linkage) -> Any:
    for function in module.functions:
        if not function.is_declaration and function.linkage == Linkage.external:
            function.linkage = linkage
    return module

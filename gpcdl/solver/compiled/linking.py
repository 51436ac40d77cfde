"""A shorter way through Numba for functions that only compiled code calls.

Numba optimises each function and makes machine code of it, and does both again in every caller, and in
theirs. Here that is done once, in the function that Python calls. It leans on Numba's private methods, so a
version that it was not tried with takes the long way.
"""

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TRIED = (0, 68)


class _ForLinking(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the caller."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._shared_module = self._get_module_for_linking().clone()  # type: ignore[no-untyped-call]
        # LLVM makes no machine code for these.
        for function in self.get_defined_functions():  # type: ignore[no-untyped-call]
            function.linkage = "available_externally"
        super()._finalize_final_module()  # type: ignore[no-untyped-call]


class LinkedOnly(Compiler):
    def define_pipelines(self) -> object:
        if numba.version_info.short <= _NEWEST_TRIED:
            codegen, name = self.state.targetctx.codegen(), self.state.func_id.func_qualname
            self.state.library = _ForLinking(codegen, name)  # type: ignore[no-untyped-call]
        return super().define_pipelines()  # type: ignore[no-untyped-call]

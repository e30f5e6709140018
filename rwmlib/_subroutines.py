"""Spare Numba the work that it would do for a subroutine and then never use.

It optimises every function and makes its machine code. Then it copies the function into
each caller and does both again, so a deep one goes through all that several times.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class SubroutineCompiler(Compiler):
    """Numba's usual compiler, but for code that only other compiled code will call."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _ForLinking(codegen, function.__qualname__)
        return super().compile_extra(function)


class _ForLinking(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Leave it to the callers."""

    def _finalize_final_module(self) -> None:
        """Take the callers' copy, and then mark the functions as needing no code."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_final_module()

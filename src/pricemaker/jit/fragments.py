"""A shorter first compile.

Numba optimises each function together with all that it calls, and makes machine code of it, so
a kernel eight calls deep is compiled eight times. Only entry points are ever run. So a kernel
keeps its LLVM code as it is, for its callers to link in, and the entry point optimises it once.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class FragmentCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing_context, target, _Fragment(target.codegen(), "kernel"), *rest)


class _Fragment(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Hand the JIT only the variables in which Numba notes each function's environment."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        names = [variable.name for variable in variables if "NumbaEnv" in variable.name]
        stub = "\n".join(f'@"{name}" = common global i64 0' for name in names)
        self._final_module = binding.parse_assembly(stub)
        super()._finalize_final_module()

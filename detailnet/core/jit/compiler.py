"""numba's compiler, set to optimise a kernel once, together with all that it calls.

Left alone, numba optimises each routine and makes machine code of it, and does both again in every
caller. That is half of the time of a first run. These classes rest on numba's private methods, so
`decorators` uses them only with the versions that were tried.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_COMPILED_BY_NUMBA = "_ZN"  # how such a routine's name starts


class _KernelLibrary(JITCodeLibrary):
    """Optimised as a whole, once its subroutines are linked in."""

    def _optimize_functions(self, module: Any) -> None:
        """Only shrink each function, since it may be copied into many kernels."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.add_refprune_pass()
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        # A tuple of arrays is passed as hundreds of numbers. Only from a routine that no other
        # module can call may LLVM drop those that it does not read.
        for function in self._final_module.functions:
            is_linked = function.linkage == llvm.Linkage.linkonce_odr
            if is_linked and function.name.startswith(_COMPILED_BY_NUMBA):
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


class _SubroutineLibrary(_KernelLibrary):
    """Waits to be linked into a kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(Compiler):
    """Makes machine code that can be cached."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class SubroutineCompiler(Compiler):
    """Stops short of machine code."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _SubroutineLibrary(codegen, function.__qualname__)
        self.state.flags.no_compile = True
        return super().compile_extra(function)

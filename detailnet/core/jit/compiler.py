"""numba's compiler, set to optimise a kernel once, together with all that it calls.

Left alone, numba optimises each routine and makes machine code of it, and does both again in every
caller. That doubles the time of a first run. These classes rest on numba's private methods, so
`decorators` uses them only with the versions that were tried.
"""

import ctypes
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# How the names start that numba gives to a routine, and to the variable that holds its globals.
_ROUTINE, _ENVIRONMENT = "_ZN", "_ZN08NumbaEnv"
# numba writes that variable in each routine's machine code. Those that have none share this one.
_UNUSED_ENVIRONMENT = ctypes.c_void_p()


class _Library(JITCodeLibrary):
    """A routine's code. Unless Python calls it, it only waits to be linked into its callers."""

    _has_entry = _waits = False

    def get_pointer_to_function(self, name: str) -> int:
        self._has_entry = any(each.name == name for each in self.get_defined_functions())
        return int(super().get_pointer_to_function(name))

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
        self._waits = not self._has_entry
        if self._waits:
            return
        # A tuple of arrays is passed as hundreds of numbers. Only from a routine that no other
        # module can call may LLVM drop those that it does not read.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith(_ROUTINE):
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if not self._waits:
            super()._finalize_final_module()
            return
        engine = self._codegen._engine
        for variable in self._final_module.global_variables:
            if variable.name.startswith(_ENVIRONMENT) and not engine.is_symbol_defined(
                variable.name
            ):
                engine.add_global_mapping(variable, ctypes.addressof(_UNUSED_ENVIRONMENT))
        self._finalized = True


class KernelCompiler(Compiler):
    """Uses `_Library` for all that a kernel calls, numba's own routines included."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        usual, codegen._library_class = codegen._library_class, _Library
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = usual

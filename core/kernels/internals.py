"""Compiling inner functions to LLVM IR only, to be optimised once inside each kernel.

Numba would optimise every function again at each level of the call tree, emit machine code that is
never run, and start afresh for each constant argument. That doubles the first run's wait. This
file uses Numba's internals, which is why its minor version is pinned.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _UnoptimisedLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _OnePassLibrary(_UnoptimisedLibrary):
    """A kernel's code. Numba's earlier passes serve reference counts, which kernels lack."""

    _finalize_final_module = JITCodeLibrary._finalize_final_module

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class KernelCompiler(compiler.Compiler):
    """Numba's pipeline, with one round of optimisation."""

    def compile_extra(self, func: Any) -> Any:
        library = _OnePassLibrary(self.state.targetctx.codegen(), func.__name__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(func)


def link_on_call(function: Callable[..., Any], *, inline: bool) -> None:
    """Let compiled code call `function`, with positional arguments."""

    @functools.cache
    def compiled(args: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.forceinline, flags.error_model = False, inline, "numpy"
        flags.fastmath = FastMathOptions({"contract"})
        typing: Any = cpu_target.typing_context
        target: Any = cpu_target.target_context
        library = _UnoptimisedLibrary(target.codegen(), function.__name__)
        result = compiler.compile_extra(typing, target, function, args, None, flags, {}, library)
        library.finalize()
        return result

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            return None if kws else compiled(tuple(map(types.unliteral, args))).signature

    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = compiled(tuple(signature.args))
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, result.signature, args)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(call)

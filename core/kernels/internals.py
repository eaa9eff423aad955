"""All use of Numba's internals, which halves the first run's wait and shortens every start.

Inner functions are compiled to LLVM IR only, and optimised once inside each kernel. Numba would
optimise every function again at each level of the call tree, emit machine code that is never run,
and start afresh for each constant argument. If anything here fails, `jit` turns to `portable`.
"""

import contextlib
import functools
import hashlib
import logging
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import compiler, serialize, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from ..errors import InputError
from ..files.user_files import atomic_write
from .portable import ARITHMETIC
from .source_stamp import source_stamp

_log = logging.getLogger("stitcher.compile")


class Internals:
    """The functions of `portable`, done faster. Once `retired`, its declarations match no call."""

    def __init__(self) -> None:
        self.retired = False

    def compile_kernel(
        self, function: Any, signature: tuple[Any, ...], stamp: str | None
    ) -> tuple[Any, Any]:
        """Return a function's dispatcher, and an entry that checks no types."""
        options = {"_nrt": False, "nogil": True, "no_cfunc_wrapper": True, **ARITHMETIC}
        dispatcher = cast(Any, numba.njit)(pipeline_class=_KernelCompiler, **options)(function)
        if stamp:
            try:
                dispatcher._cache = _Cache(function, stamp)
            except RuntimeError:
                _log.debug("no writable cache folder for %s", function.__name__)
        return dispatcher, dispatcher.compile(signature)

    def link(self, function: Callable[..., Any], inline: bool) -> None:
        """Let compiled code call `function`, with positional arguments."""
        compiled = functools.cache(functools.partial(_compile_inner, function, inline))

        def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            result = compiled(tuple(signature.args))
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, result.signature, args)

        def signature_for(*args: Any) -> Any:
            return compiled(tuple(map(types.unliteral, args))).signature

        self.give_type(function, signature_for, False)
        lower_builtin(function, types.VarArg(types.Any))(call)

    def give_type(self, function: Any, signature_for: Callable[..., Any], literal: bool) -> None:
        """Type calls of `function`."""
        owner = self

        class Template(AbstractTemplate):
            key, prefer_literal = function, literal

            def generic(self, args: Any, kws: Any) -> Any:
                return None if kws or owner.retired else signature_for(*args)

        infer_global(function, types.Function(Template))

    def works(self) -> bool:
        """Tell whether a trivial kernel compiles, so that another's failure is its own."""

        def double(x: float) -> float:
            return 2.0 * x

        def probe(x: float) -> float:
            return double(x) + 1.0

        try:
            self.link(double, True)
            with contextlib.suppress(RuntimeError):  # no writable folder
                _Cache(probe, "probe")
            return self.compile_kernel(probe, (types.float64,), None)[1](1.0) == 3.0
        except Exception:
            return False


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


class _KernelCompiler(compiler.Compiler):
    """Numba's pipeline, with one round of optimisation."""

    def compile_extra(self, func: Any) -> Any:
        library = _OnePassLibrary(self.state.targetctx.codegen(), func.__name__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(func)


def _compile_inner(function: Callable[..., Any], inline: bool, args: tuple[Any, ...]) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.forceinline, flags.error_model = False, inline, ARITHMETIC["error_model"]
    flags.fastmath = FastMathOptions(ARITHMETIC["fastmath"])
    typing: Any = cpu_target.typing_context
    target: Any = cpu_target.target_context
    library = _UnoptimisedLibrary(target.codegen(), function.__name__)
    result = compiler.compile_extra(typing, target, function, args, None, flags, {}, library)
    library.finalize()
    return result


class _Cache(FunctionCache):
    """Numba's cache without its index: one file a signature, sealed with what it was made from.

    A file that is stale, empty, cut short or half of two writes has the wrong seal, and is
    compiled again.
    """

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        super().__init__(function)
        self._stamp = stamp + source_stamp(Path(__file__))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own method first imports all of its compiler, which cached kernels never need.
        try:
            stored = self._file(sig, target_context.codegen()).read_bytes()
            if stored[:32] == self._seal(stored[32:]):
                return self._impl.rebuild(target_context, pickle.loads(stored[32:]))
        except Exception as error:
            _log.debug("%s is not in the cache (%r)", self._py_func.__name__, error)
        _log.info("compiling %s", self._py_func.__name__)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            if self._impl.check_cachable(data):
                code = serialize.dumps(self._impl.reduce(data))
                with atomic_write(self._file(sig, data.codegen)) as stream:
                    stream.write(self._seal(code) + code)
        except (OSError, InputError, AttributeError, TypeError) as error:
            _log.debug("%s could not be cached (%r)", self._py_func.__name__, error)

    def _file(self, signature: Any, codegen: Any) -> Path:
        kind = hashlib.sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()
        return Path(self._cache_path, f"{self._impl.filename_base}.{kind[:16]}.nbc")

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(f"{self._stamp} {numba.__version__} ".encode() + code).digest()

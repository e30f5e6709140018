"""The one way the library compiles a numerical loop, and keeps the machine code.

Numba's own cache can run stale code. It overlooks callees and constants from other
files, and writes its index before the code that the index names. So there is no index
here. Each function and signature has one file, replaced whole, which opens with a
checksum of the code and of all that it was compiled from. Anything else is recompiled.
"""

import dis
import hashlib
import pickle
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, overload

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, event, serialize, types
from numba.core.runtime import rtsys
from numba.extending import is_jitted, register_jitable

from rwmlib._files import replacing
from rwmlib._subroutines import SubroutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
# What these packages define is fixed by VERSIONS, so its name is enough.
VERSIONED = {"builtins", "cmath", "math", "numba", "numpy", "operator", "_operator"}
SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(**options: Any) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """Compile with Numba, keeping the machine code on disk wherever that is allowed."""
    if function is None:
        return lambda function: compiled(function, **options)
    options.setdefault("error_model", "numpy")
    options.setdefault("no_cfunc_wrapper", True)  # Nothing here is called from C.
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it was.
        with suppress(RuntimeError, OSError):  # No folder can be written.
            dispatcher._cache = StoredCode(dispatcher)
    return dispatcher


@overload
def subroutine(function: Function, /) -> Function: ...
@overload
def subroutine(**options: Any) -> Callable[[Function], Function]: ...
def subroutine(function: Any = None, /, **options: Any) -> Any:
    """Compile only as a part of each compiled caller. To Python it stays as it is.

    This is quicker to compile than `compiled`: there is no entry from Python to build,
    no file to write, and no separate version for each constant that a caller passes.
    """
    if function is None:
        return lambda function: subroutine(function, **options)
    function.targetoptions = {"error_model": "numpy"} | options
    lean = {"no_cfunc_wrapper": True, "pipeline_class": SubroutineCompiler}
    return register_jitable(**function.targetoptions, **lean)(function)


def as_subroutine(function: Function) -> Function:
    """A compiled function, for a thin wrapper that would only compile it over again."""
    if not is_jitted(function):  # As under NUMBA_DISABLE_JIT.
        return function
    dispatcher: Any = function
    options = {
        name: value
        for name, value in dispatcher.targetoptions.items()
        if name in ("error_model", "fastmath")
    }
    return subroutine(dispatcher.py_func, **options)


@contextmanager
def on_first_compilation(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` before the first compilation in this block, if there is one."""
    pending = [action]

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


class StoredCode(caching.FunctionCache):
    """One function's machine code, in the folder that Numba would choose.

    A failure to load or save costs only a compilation, so none is raised.
    """

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self.dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Stored code needs only Numba's runtime, not all that its compiler imports.
        rtsys.initialize(context)
        with suppress(Exception):
            path, origin = self.locate(signature)
            checksum, _, code = path.read_bytes().partition(b"\n")
            if checksum == _digest(origin, code).encode():
                return self._impl.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            path, origin = self.locate(signature)
            if self._impl.check_cachable(result):
                code = serialize.dumps(self._impl.reduce(result))
                path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(path) as file:
                    file.write(_digest(origin, code).encode() + b"\n" + code)

    def locate(self, signature: Any) -> tuple[Path, str]:
        """Return the file for a signature, and a digest of what it is compiled from."""
        function = self.dispatcher.py_func
        processor = self.dispatcher.targetctx.codegen().magic_tuple()
        settings = [getattr(config, name, None) for name in SETTINGS]
        variant = _digest(VERSIONS, processor, settings, _describe(signature))
        name = _digest(function.__module__, function.__qualname__, variant)[:16]
        path = Path(self.cache_path, f"{function.__name__}-{name}.nbc")
        return path, _digest(variant, fingerprint(self.dispatcher))


def fingerprint(dispatcher: Any) -> str:
    """Return a digest of a compiled function and of its callees at any depth.

    It is taken from the objects in memory, which are what Numba compiles: a source
    file may have changed since it was imported. Raises TypeError if it cannot be had.
    """
    pending, digests = [dispatcher], {}
    while pending:
        if (current := pending.pop()) in digests:
            continue
        function = getattr(current, "py_func", current)
        used, declared = list(_values_used(function)), getattr(current, "locals", {})
        parts = (function.__code__, function.__defaults__, current.targetoptions)
        digest = _digest(_describe((current, *parts, declared, *used)))
        # Code compiled earlier in this process has the earlier constants built in.
        if vars(current).setdefault("_fingerprint", digest) != digest:
            raise TypeError(f"A value that {function.__name__} uses has been changed.")
        digests[current] = digest
        pending += filter(_is_compiled, used)
    return _digest(list(digests.values()))


def _values_used(function: Any) -> Iterator[Any]:
    """The globals, attributes of modules and enclosed variables that code may read."""
    names, attributes = _names(function.__code__)
    values = [cell.cell_contents for cell in function.__closure__ or ()]
    values += [function.__globals__[n] for n in names if n in function.__globals__]
    opened = set()
    while values:
        value = values.pop()
        yield value
        if isinstance(value, tuple):  # It may hold compiled functions.
            values += value
        elif isinstance(value, ModuleType) and value not in opened:
            opened.add(value)
            if not _is_versioned(value.__name__):
                values += [vars(value)[n] for n in attributes if n in vars(value)]


@cache
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """The globals and the attributes that code, or any code within it, reads."""
    found, pending = defaultdict(set), [code]
    while pending:
        code = pending.pop()
        pending += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        for instruction in dis.get_instructions(code):
            found[instruction.opname].add(instruction.argval)
    attributes = found["LOAD_ATTR"] | found["LOAD_METHOD"]
    return sorted(found["LOAD_GLOBAL"]), sorted(attributes)


def _describe(value: Any) -> Any:
    """Reduce a value to plain data, whose repr is the same in every process."""
    match value:
        case np.ndarray() | np.generic():
            return str(value.dtype), value.shape, value.strides, value.tobytes()
        case None | int() | float() | complex() | str() | bytes() | np.dtype():
            return repr(value)
        case tuple() | list():
            return getattr(value, "_fields", ()), [_describe(item) for item in value]
        case set() | frozenset():
            return sorted(repr(_describe(item)) for item in value)
        case dict():
            return _describe(sorted(value.items()))
        case CodeType():
            body = (value.co_code, value.co_exceptiontable, value.co_consts)
            return _describe(body), value.co_names, value.co_varnames, value.co_argcount
        case ModuleType():
            return value.__name__
        case types.BaseTuple():  # Its name leaves out the order of any fields.
            members = getattr(value, "fields", ()), getattr(value, "types", ())
            return value.name, _describe(members)
        case types.Type() if not isinstance(value, types.Dispatcher):
            return value.name
        case type() if issubclass(value, tuple):
            fields = getattr(value, "_fields", ())
            defaults = getattr(value, "_field_defaults", {})
            return value.__module__, value.__name__, fields, _describe(defaults)
    if hasattr(value, "_defn") and not _is_versioned(value.__module__):
        return repr(value), _describe(_definitions(sys.modules[value.__module__]))
    if _is_compiled(value):
        function: Any = getattr(value, "py_func", value)
        return function.__module__, function.__qualname__
    home, name = getattr(value, "__module__", "numpy"), getattr(value, "__name__", "")
    if _is_versioned(home) and getattr(sys.modules[home], name, None) is value:
        return home, name
    raise TypeError(f"There is no way to tell whether {value!r} has changed.")


def _definitions(module: ModuleType) -> list[Any]:
    """The code and numbers of a module of intrinsics, whose operators go unnamed."""
    values = [getattr(value, "_defn", value) for value in vars(module).values()]
    own = [v for v in values if getattr(v, "__globals__", None) is vars(module)]
    return [f.__code__ for f in own] + [v for v in values if isinstance(v, int)]


def _is_compiled(value: Any) -> bool:
    marked = isinstance(value, FunctionType) and hasattr(value, "targetoptions")
    return marked or is_jitted(value)


def _is_versioned(module: str) -> bool:
    return module.partition(".")[0] in VERSIONED


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode()
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()

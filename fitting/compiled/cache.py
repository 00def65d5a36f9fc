"""Compile with numba, and keep the machine code in the user's cache folder."""

import hashlib
import os
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba.extending
import platformdirs
from llvmlite import binding
from numba.core import caching, serialize
from numba.core.compiler import Compiler

# Division by zero gives inf, as in numpy. Of the fast-math flags only fused multiply-add is on,
# since the others would let the compiler assume that no NaN occurs.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}

# The files and folders that kernels are made from. numba notices a change only in the file that
# defines a function, not in those whose functions and constants it uses, so an edit to any of these
# compiles everything again. Code outside them cannot be compiled.
PACKAGE = Path(__file__).parents[1]
KERNEL_SOURCES = (
    *("compiled", "distributions", "simulation", "problem/kernels.py", "inference/parameters.py"),
    *(f"inference/sampling/{name}.py" for name in ("mixture", "moves", "transport")),
)

_SETTINGS_LOCK = threading.RLock()


@cache
def kernel_files() -> list[Path]:
    sources = [PACKAGE / source for source in KERNEL_SOURCES]
    return [
        file
        for each in sources
        for file in (sorted(each.rglob("*.py")) if each.is_dir() else [each])
    ]


@cache
def cache_folder() -> Path:
    """A writable folder, named after numba's version and the text of `KERNEL_SOURCES`."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in kernel_files():
        digest.update(path.read_bytes())
    root = os.environ.get("ALLERFIT_CACHE") or platformdirs.user_cache_dir("allerfit")
    folder = Path(root).absolute() / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # Workers inherit this, so they share one folder and leave none behind when they are killed.
        os.environ["ALLERFIT_CACHE"] = _scratch().name
        (folder := Path(_scratch().name, folder.name)).mkdir()
    return folder


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="allerfit-")


class _CheckedFiles:
    """Takes the place of numba's files for one function, which it would load unchecked.

    Each signature has a file, which begins with a checksum. Damaged machine code would crash the
    process, so a file that fails its check counts as missing, and is compiled and written again.
    A folder that cannot be read or written also costs a compilation, and not the fit.
    """

    def __init__(self, cache_path: str, filename_base: str, source_stamp: object) -> None:
        self.folder, self.name, self.source_stamp = Path(cache_path), filename_base, source_stamp

    def load(self, key: object) -> Any:
        with suppress(OSError):
            checksum, _, code = self._path(key).read_bytes().partition(b"\n")
            if checksum == self._checksum(key, code):
                return pickle.loads(code)
        return None

    def save(self, key: object, data: object) -> None:
        """Under another name first, so that no other process reads half of it."""
        code, partial = serialize.dumps(data), self.folder / f"{uuid4().hex}.partial"
        with suppress(OSError):
            try:
                partial.write_bytes(self._checksum(key, code) + b"\n" + code)
                partial.replace(self._path(key))
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        return self.folder / f"{self.name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"

    def _checksum(self, key: object, code: bytes) -> bytes:
        """It also fails for the code of another signature, or of an earlier source."""
        return hashlib.sha256(repr((key, self.source_stamp)).encode() + code).hexdigest().encode()


@contextmanager
def our_cache_folder() -> Iterator[None]:
    """Give our folder and our checked files to the functions defined inside, and to no others."""
    settings: Any = numba.config
    storage: Any = caching
    with _SETTINGS_LOCK:
        theirs = settings.CACHE_DIR, storage.IndexDataCacheFile
        settings.CACHE_DIR, storage.IndexDataCacheFile = str(cache_folder()), _CheckedFiles
        try:
            yield
        finally:
            settings.CACHE_DIR, storage.IndexDataCacheFile = theirs


def _listed(function: Callable[..., Any]) -> Callable[..., Any]:
    path = Path(function.__code__.co_filename)
    if path.is_relative_to(PACKAGE) and path not in kernel_files():
        raise ImportError(f"{path}: add it to KERNEL_SOURCES, or its edits would go unnoticed")
    return function


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use. A kernel releases the interpreter's lock while it runs."""
    options: Any = OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    with our_cache_folder():
        return numba.njit(_listed(function), cache=True, **options)


def intrinsic(function: Callable[..., Any]) -> Any:
    """A function that writes LLVM code. Kernels call it without its first argument."""
    return numba.extending.intrinsic(_listed(function))


class _Inlined(Compiler):
    """Leaves a function to be optimised inside its kernels. numba would also optimise it alone and
    make machine code that nothing calls, at every level of nesting."""

    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = target.codegen().create_library("inner")
        library.enable_object_caching()
        with suppress(AttributeError):  # in another numba, compiling is only slower
            layout, for_linking = library.codegen._data_layout, library._get_module_for_linking

            def set_aside() -> None:
                library._finalized = True
                whole = for_linking()  # which numba keeps
                library._finalized = False
                # All that numba asks of the function alone is a place for its environment.
                names = (each.name for each in whole.global_variables if "NumbaEnv" in each.name)
                text = "\n".join(f'@"{name}" = common global i8* null' for name in names)
                library._final_module = binding.parse_assembly(text)

            library._optimize_final_module = set_aside
            library._optimize_functions = lambda module: setattr(module, "data_layout", layout)
        super().__init__(typing, target, library, *others)


def inner(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It is compiled into them, and cached with them.

    It counts no references, which would slow every step, and so it cannot make or return an array.
    """
    options: Any = OPTIONS | {
        "forceinline": True,
        "_nrt": False,
        "no_rewrites": True,  # they are for array expressions, and slow the compiler
        "pipeline_class": _Inlined,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return numba.njit(_listed(function), **options)

"""A digest of everything that a result depends on, which is the same in every process."""

import copyreg
import ctypes
import dataclasses
import dis
import functools
import gc
import hashlib
import importlib.resources
import importlib.util
import inspect
import random
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, MappingProxyType, NoneType
from typing import Any

import numpy as np

from steepwise.options import InputFile

_LIBRARIES = {"numpy", "scipy", "pandas", "xarray", "numba", "steepwise", *sys.stdlib_module_names}
_PLAIN = {NoneType, bool, int, float, complex, str, bytes, range}
#: What Python itself keeps in a class, such as its docstring and its line number.
_PYTHONS_RECORDS = re.compile("_.*_|_abc_impl")
#: These differ in every process, and are no part of the distributions and functions that hold them.
_GLOBAL_GENERATORS = (random._inst, np.random.mtrand._rand)  # type: ignore[attr-defined]


@functools.cache
def source_digest() -> str:
    """Of steepwise's own code."""
    package = Path(str(importlib.resources.files("steepwise")))
    in_wheels_only = (package / "examples", package / "templates")
    files = sorted(path for path in package.rglob("*.py") if path.parent not in in_wheels_only)
    return hashlib.sha256(b"".join(path.read_text("utf-8").encode() for path in files)).hexdigest()


def fingerprint(*things: Any) -> str:
    return _digest((source_digest(), *things), {}, 0).hex()


def _is_library(thing: Any) -> bool:
    module = thing.__name__ if inspect.ismodule(thing) else getattr(thing, "__module__", None)
    return (module or "").split(".")[0] in _LIBRARIES


def _is_editable(module: str | None) -> bool:
    """Return whether a module is the user's own, and not a library or an installed package."""
    name = (module or "").split(".")[0]
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return name not in _LIBRARIES and not _is_installed(Path(file))


def _is_installed(file: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def _digest(thing: Any, seen: dict[int, tuple[Any, bytes]], depth: int) -> bytes:
    """Digest what `thing` holds, however often it is met. A function includes what it refers to.

    `seen` keeps each object alive, so that no other takes its id.
    """
    if type(thing) in _PLAIN or isinstance(thing, np.generic | np.dtype | Path):
        return hashlib.sha256(repr(thing).encode()).digest()
    if id(thing) not in seen:
        seen[id(thing)] = thing, f"a circle back to {depth}".encode()
        digest = hashlib.sha256(type(thing).__name__.encode())
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            digest.update(f"{thing.dtype}{thing.shape}".encode() + thing.tobytes())
        elif isinstance(thing, set | frozenset):
            digest.update(b"".join(sorted(_digest(each, seen, depth + 1) for each in thing)))
        else:
            digest.update(b"".join([_digest(part, seen, depth + 1) for part in _parts(thing)]))
        seen[id(thing)] = thing, digest.digest()
    return seen[id(thing)][1]


def _parts(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple):
        return list(thing)
    if type(thing) in (dict, MappingProxyType):
        return list(thing.items())
    if isinstance(thing, CodeType):
        names = thing.co_names, thing.co_varnames, thing.co_freevars
        return [thing.co_code, thing.co_consts, thing.co_exceptiontable, names]
    if inspect.ismethod(thing):
        return [thing.__func__, thing.__self__]
    if inspect.ismodule(thing):
        return [thing.__name__, _sources(thing.__name__, getattr(thing, "__file__", None))]
    if isinstance(thing, property):
        return [thing.fget, thing.fset]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, functools.cached_property):
        return [thing.func]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if inspect.isbuiltin(thing):  # a method such as {...}.get holds its object
        owner = None if inspect.ismodule(thing.__self__) else thing.__self__
        return [thing.__module__, thing.__qualname__, owner]
    if (inspect.isclass(thing) or inspect.isroutine(thing)) and _is_library(thing):
        name = getattr(thing, "__module__", None), getattr(thing, "__qualname__", None)
        is_ours = inspect.isfunction(thing) and thing.__module__.startswith("steepwise.")
        return [name, _enclosed(thing) if is_ours else None]
    if inspect.isfunction(thing):
        return [thing.__code__, _enclosed(thing), _referred_to(thing), vars(thing)]
    if inspect.isclass(thing):
        return _class_parts(thing)
    return _object_parts(thing)


def _class_parts(cls: type) -> list[Any]:
    if not _is_editable(cls.__module__):
        return [v for k, v in vars(cls).items() if inspect.isfunction(v) or not k.startswith("_")]
    members = {
        name: value
        for name, value in vars(cls).items()
        if inspect.isfunction(value) or not _PYTHONS_RECORDS.fullmatch(name)
    }
    return [cls.__bases__, members]


def _object_parts(thing: Any) -> list[Any]:
    if isinstance(thing, InputFile) and thing.digest:  # so that a study can be moved
        return [thing.path.name, thing.digest]
    if dataclasses.is_dataclass(thing):
        fields = [getattr(thing, field.name) for field in dataclasses.fields(thing)]
        return [type(thing), fields, None if _is_library(thing) else _attributes(thing)]
    if isinstance(thing, np.ndarray):
        return [np.asarray(thing).tolist(), getattr(thing, "mask", None)]
    if isinstance(thing, memoryview):
        return [thing.tobytes()]
    if isinstance(thing, np.ufunc):
        return [thing.__name__, list(filter(inspect.isfunction, gc.get_referents(thing)))]
    if isinstance(thing, ctypes.CDLL):  # the rest is its address
        return [Path(thing._name or "").name, _contents(Path(thing._name or ""))]
    if any(thing is each for each in _GLOBAL_GENERATORS):
        return []
    if hasattr(thing, "py_func"):
        return [thing.py_func]
    library = type(thing).__module__.split(".")[0]
    if library == "scipy" and hasattr(thing, "dist") and hasattr(thing, "kwds"):
        return [thing.dist, thing.args, thing.kwds]
    if hasattr(type(thing), "_updated_ctor_param"):  # a scipy distribution, less its caches
        return [type(thing), thing._updated_ctor_param()]
    if library == "xarray" and hasattr(thing, "to_dict"):
        return [thing.to_dict(data="array")]
    if hasattr(thing, "to_numpy"):
        labels = [list(each) for each in getattr(thing, "axes", ())]  # those of a pandas table
        return [thing.to_numpy(), labels]
    return [type(thing), _pickled_parts(thing), _attributes(thing)]


def _pickled_parts(thing: Any) -> list[Any]:
    """Return what pickle would rebuild an object from, which has the state that C code hides."""
    reducer = copyreg.dispatch_table.get(type(thing))
    try:
        recipe = reducer(thing) if reducer else thing.__reduce_ex__(4)
    except Exception:  # a lock or an open file has no value to digest
        return list(thing.items()) if isinstance(thing, Mapping) else []
    if isinstance(recipe, str):
        return [recipe]
    steps: list[Any] = [*recipe, None]
    _, arguments, state, *items = steps
    if state is getattr(thing, "__dict__", None):
        state = None  # `_attributes` has them
    return [arguments, state, [list(each) for each in items if isinstance(each, Iterator)]]


def _attributes(thing: Any) -> dict[str, Any]:
    """Return an object's attributes, less those that only remember a property's value."""
    return {
        name: value
        for name, value in getattr(thing, "__dict__", {}).items()
        if not isinstance(getattr(type(thing), name, None), functools.cached_property)
    }


def _enclosed(function: Any) -> list[Any]:
    """Return the values that a function holds, apart from its code."""
    held = inspect.getclosurevars(function).nonlocals
    return [function.__defaults__, function.__kwdefaults__, list(held.values())]


def _referred_to(function: Any) -> list[Any]:
    """Return a function's globals, what it takes from the user's modules, and what it imports."""
    codes = list(_codes(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    values = [function.__globals__.get(name) for name in names]
    if not _is_editable(function.__module__):
        return values
    modules = [each for each in values if inspect.ismodule(each) and _is_editable(each.__name__)]
    taken = [vars(module).get(name) for module in modules for name in names]
    package = function.__globals__.get("__package__") or ""
    imported = [_imported_sources(name or package) for code in codes for name in _imports(code)]
    return [values, [each for each in taken if not inspect.ismodule(each)], imported]


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _imports(code: CodeType) -> Iterator[str]:
    """Yield the top-level name of each import in the code, or "" for a relative one."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, step in zip(steps, steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield "" if level.argval else step.argval


def _imported_sources(module: str) -> list[bytes]:
    """Return a module's sources without importing it, since it may not be needed yet."""
    name = module.split(".")[0]
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    return _sources(name, spec.origin if spec else None)


def _sources(module: str, file: str | None) -> list[bytes]:
    """Return a module's file, or all those of a package that the user may edit."""
    path = Path(file or "")
    if module.split(".")[0] in _LIBRARIES:
        return []
    is_package = path.name == "__init__.py" and not _is_installed(path)
    files = sorted(path.parent.rglob("*.py")) if is_package else [path]
    return [_contents(each) for each in files]


def _contents(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""

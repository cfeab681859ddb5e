"""Closed-loop fisheries simulation: what fixing steepness costs against estimating it.

The names in `__all__`, and the functions of `steepwise.plot`, are the public interface. They are
imported on first use, which keeps `steepwise --help` and the start of a worker quick.
"""

from importlib import import_module
from typing import Any

from steepwise.version import __version__

_HOMES = {
    "hookimpl": "hookspecs",
    "SRR": "biology.srr",
    "Prior": "priors.prior",
    "PriorFamily": "priors.prior",
    "InputError": "errors",
    "PluginError": "errors",
    "SteepwiseError": "errors",
    "SteepwiseWarning": "errors",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'steepwise' has no attribute '{name}'")
    return getattr(import_module(f"steepwise.{_HOMES[name]}"), name)

"""Finds plugins, and resolves names to the components that they register."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module, metadata
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType, SimpleNamespace
from typing import Any

import pluggy

from steepwise.biology import forms
from steepwise.biology.srr import SRR
from steepwise.errors import InputError, PluginError, suggest, warn
from steepwise.marker import hookimpl
from steepwise.plugins import hookspecs
from steepwise.priors.prior import PriorFamily
from steepwise.stages.assessment import Assessment
from steepwise.stages.implementation_model import ImplementationModel
from steepwise.stages.metric import Metric
from steepwise.stages.observation_model import ObservationModel
from steepwise.stages.rule import HarvestRule
from steepwise.version import __version__

BUILT_IN = "built in"
_INSTALLED, _LOCAL = 1, 2
#: The built-ins that each hook began with, whose names no plugin may take. No list grows: a plugin
#: that already has the name of a later built-in must keep working, so it takes that one's place.
_RESERVED = {
    "srr": "beverton_holt ricker shepherd",
    "prior": (
        "beta demersal demersal_logit_normal demersal_normal demersal_reproductive_rate "
        "demersal_rescaled_beta diffuse gamma logit_normal lognormal longevity normal persistence "
        "product reproductive_rate rockfish rockfish_2013 truncated_beta uniform"
    ),
    "rule": (
        "constant_catch constant_f forty_ten hockey_stick ices index_slope index_target p_star "
        "tier3 twenty_five_five"
    ),
    "assessment": "catch_at_age perfect production",
    "observation": "age_sampling catch_error index_error",
    "implementation": "implementation_error",
    "metric": (
        "aav capped closure collapse failed_fits final_depletion kobe_green mean_catch "
        "overfishing relative_ssb risk1 risk2 risk3 yield"
    ),
}


@dataclass(frozen=True)
class Kind:
    hook: str
    component: type
    noun: str
    built_ins: tuple[str, ...]
    #: The attribute whose keyword arguments are a component's settings, and how many come first.
    function: str = ""
    fixed: int = 1


KINDS = {
    "srr": Kind(
        "steepwise_srr_forms",
        SRR,
        "stock-recruit form",
        tuple(f"biology.forms.{file.name}" for file in iter_modules(forms.__path__)),
    ),
    "prior": Kind("steepwise_priors", PriorFamily, "prior", ("priors.published",), "build", 0),
    "rule": Kind(
        "steepwise_harvest_rules",
        HarvestRule,
        "harvest rule",
        ("management.model_based", "management.model_free"),
        "advise",
    ),
    "assessment": Kind(
        "steepwise_assessments",
        Assessment,
        "assessment model",
        ("assessment.estimating", "assessment.from_truth"),
        "assess",
        3,
    ),
    "observation": Kind(
        "steepwise_observation_models",
        ObservationModel,
        "observation model",
        ("operating.observation_errors",),
        "observe",
    ),
    "implementation": Kind(
        "steepwise_implementation_models",
        ImplementationModel,
        "implementation model",
        ("operating.implementation",),
        "attempt",
    ),
    "metric": Kind("steepwise_metrics", Metric, "metric", ("management.metrics",)),
}


class Registry:
    """The built-ins, the installed plugins, and any others given.

    Each of `plugins` is the path of a Python file, an object or module with hook
    implementations, a hook implementation alone, or a component such as an `SRR`.
    """

    def __init__(self, plugins: Iterable[Any] = ()) -> None:
        self._manager = pluggy.PluginManager("steepwise")
        self._manager.add_hookspecs(hookspecs)
        self._origins: dict[str, str] = {}
        self._files: set[Path] = set()
        self._components: dict[str, dict[str, tuple[Any, str]]] = {}
        #: The version of each installed plugin, and the digest of each plugin file.
        self.versions: dict[str, str] = {}
        #: Plugins that a worker cannot be expected to import.
        self.local: list[Any] = []
        for entry in metadata.entry_points(group="steepwise"):
            self._add_installed(entry)
        for plugin in [plugins] if isinstance(plugins, str | Path) else plugins:
            self._add_given(plugin)

    def components(self, kind: str) -> dict[str, Any]:
        return {name: component for name, (component, _) in self._gather(kind).items()}

    def origin(self, kind: str, name: str) -> str:
        return self._gather(kind)[name][1]

    def is_local(self, kind: str, name: str) -> bool:
        """Whether it came from a file or an object, not from a package."""
        return _rank(self.origin(kind, name)) == _LOCAL

    def get(self, kind: str, name: str) -> Any:
        found = self.components(kind)
        if name not in found:
            raise InputError(f"There is no {KINDS[kind].noun} '{name}'. {suggest(name, found)}")
        return found[name]

    def _add_installed(self, entry: metadata.EntryPoint) -> None:
        package, version = (entry.dist.name, entry.dist.version) if entry.dist else (entry.name, "")
        try:
            plugin = entry.load()
        except Exception as error:
            raise PluginError(
                f"The installed plugin {package} could not be loaded ({error!r}). "
                f"Repair it, or remove it with: pip uninstall {package}"
            ) from error
        self.versions[package] = version
        self._register(plugin, f"{package} {version}")

    def _add_given(self, plugin: Any) -> None:
        if isinstance(plugin, str | Path):
            path = Path(plugin)
            if path.resolve() in self._files:
                return
            self._files.add(path.resolve())
            plugin, digest = _run_file(path)
            self.versions[path.name] = f"sha256:{digest}"
            origin = f"file {path.name}"
        else:
            origin = f"object {getattr(plugin, '__name__', type(plugin).__name__)}"
            plugin = _as_plugin(plugin)
        self.local.append(plugin)
        self._register(plugin, origin)

    def _register(self, plugin: Any, origin: str) -> None:
        if self._manager.is_registered(plugin):
            return
        hooks = [kind.hook for kind in KINDS.values()]
        marked = [name for name in dir(plugin) if self._manager.parse_hookimpl_opts(plugin, name)]
        for name in marked:
            if name not in hooks:
                raise PluginError(f"{origin}: '{name}' is not a hook. {suggest(name, hooks)}")
        if not marked:
            raise PluginError(
                f"{origin} implements no hook. Put @steepwise.hookimpl above a function named "
                f"one of: {', '.join(hooks)}."
            )
        key = str(len(self._origins))
        self._origins[key] = origin
        try:
            self._manager.register(plugin, name=key)
        except pluggy.PluginValidationError as error:
            raise PluginError(f"{origin}: a hook function takes no arguments.") from error

    def _gather(self, kind: str) -> dict[str, tuple[Any, str]]:
        """Call one hook. Its built-ins are imported only now, so a command pays for no others."""
        if kind not in self._components:
            for module in KINDS[kind].built_ins:
                self._register(import_module(f"steepwise.{module}"), BUILT_IN)
            implementations = getattr(self._manager.hook, KINDS[kind].hook).get_hookimpls()
            sources = [(self._origins[each.plugin_name], each.function) for each in implementations]
            found: dict[str, tuple[Any, str]] = {}
            for origin, function in sorted(sources, key=lambda source: _rank(source[0])):
                for component in _call_hook(KINDS[kind], function, origin):
                    if component.name in found:
                        _settle_clash(kind, component.name, found[component.name][1], origin)
                    found[component.name] = (component, origin)
            self._components[kind] = found
        return self._components[kind]


def as_registry(plugins: Iterable[Any] | Registry) -> Registry:
    return plugins if isinstance(plugins, Registry) else Registry(plugins)


def _rank(origin: str) -> int:
    if origin == BUILT_IN:
        return 0
    return _LOCAL if origin.startswith(("file ", "object ")) else _INSTALLED


def _settle_clash(kind: str, name: str, earlier: str, later: str) -> None:
    """A scenario must not break because a package, or a new built-in, took its plugin's name."""
    if earlier == BUILT_IN and later != BUILT_IN and name not in _RESERVED[kind].split():
        return
    both = f"Two {KINDS[kind].noun}s are named '{name}' ({later}, and {earlier})."
    if (_rank(earlier), _rank(later)) != (_INSTALLED, _LOCAL):
        raise PluginError(f"{both} Rename one of them.")
    warn(f"{both} The first is used.")


def _call_hook(kind: Kind, function: Callable[[], Any], origin: str) -> list[Any]:
    try:
        components = function()
    except Exception as error:
        raise PluginError(f"{origin}: {kind.hook} raised {error!r}.") from error
    if not isinstance(components, list | tuple) or not all(
        isinstance(component, kind.component) for component in components
    ):
        raise PluginError(
            f"{origin}: {kind.hook} must return a list of steepwise.{kind.component.__name__}, "
            f"but returned {components!r}."
        )
    return list(components)


def _as_plugin(given: Any) -> Any:
    """Wrap a lone component or hook function, so that it too arrives through a hook."""
    for kind in KINDS.values():
        if isinstance(given, kind.component):
            return SimpleNamespace(**{kind.hook: hookimpl(lambda: [given])})
    if inspect.isfunction(given):
        return SimpleNamespace(**{given.__name__: given})
    return given() if inspect.isclass(given) else given


def _run_file(path: Path) -> tuple[ModuleType, str]:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"The plugin file {path} cannot be read: {error.strerror}.") from error
    digest = hashlib.sha256(source).hexdigest()
    module = ModuleType(f"steepwise_plugin_{digest[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up while being defined
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    except Exception as error:
        raise PluginError(f"The plugin file {path} raised {error!r} when it was run.") from error
    return module, digest


def package_versions(registry: Registry) -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "xarray")}
    return {"steepwise": __version__, **libraries, **registry.versions}


def with_form(plugins: Iterable[Any], form: SRR) -> list[Any]:
    """List the plugins, with `form` among them if they do not bring it already."""
    given = [plugins] if isinstance(plugins, str | Path | SRR) else list(plugins)
    is_known = Registry(given).components("srr").get(form.name) is form
    return given if is_known else [*given, form]


def as_srr(srr: str | SRR, registry: Registry | None = None) -> SRR:
    """Return a form, or the form of that name: by default among the built-in and the installed."""
    if isinstance(srr, SRR):
        return srr
    if not isinstance(srr, str):
        raise InputError(
            f"srr must be a form's name or a steepwise.SRR, not a {type(srr).__name__}."
        )
    return (registry or Registry()).get("srr", srr)

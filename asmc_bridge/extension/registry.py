"""Finds plugins, calls their hooks, and looks up what they offer by name."""

from __future__ import annotations

import difflib
import hashlib
import importlib.metadata
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pluggy

from asmc_bridge.errors import InputError, Location, PluginError
from asmc_bridge.extension import checksums, hookspecs

if TYPE_CHECKING:
    from asmc_bridge.extension.clocks import AgePrior, RatePrior
    from asmc_bridge.extension.evaluators import Evaluator, TreeEvaluator
    from asmc_bridge.extension.formats import Exporter, ObjectReader, Reader, SampleReader, Writer
    from asmc_bridge.extension.models import BranchPrior, Prior, SubstitutionModel
    from asmc_bridge.extension.moves import Move, MoveSet
    from asmc_bridge.extension.programs import Program
    from asmc_bridge.extension.suffixes import Expansion, RateModel

DISTRIBUTION = "asmc-bridge"
T = TypeVar("T")


@dataclass(frozen=True)
class Origin:
    """Where a plugin came from: a distribution and its version, a file, or the caller."""

    plugin: str
    source: str
    version: str | None = None

    @property
    def built_in(self) -> bool:
        return self.source == DISTRIBUTION and self.version is not None

    def __str__(self) -> str:
        return f"{self.plugin} ({' '.join(filter(None, [self.source, self.version]))})"


class Catalogue(Generic[T]):
    """The things of one kind, found by name in any case and listed in the order of their names.

    The order is by name so that a seed's result does not depend on the order of installation.
    """

    def __init__(self, registry: Registry, hook: str, kind: str) -> None:
        self.hook = hook
        self.kind = kind
        self._registry = registry
        self._offers: dict[str, list[tuple[Any, Origin]]] | None = None

    def entries(self) -> list[tuple[T, Origin]]:
        """Everything on offer, with its origin. A name that two plugins use appears twice."""
        return [offer for _, offers in sorted(self._by_name().items()) for offer in offers]

    def __iter__(self) -> Iterator[T]:
        return (item for item, _ in self.entries())

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._by_name()

    def get(self, name: str, location: Location | None = None) -> T:
        """The one thing with this name."""
        offers = self._by_name().get(name.casefold())
        if offers is None:
            raise InputError(self._explain_unknown(name), location)
        if len(offers) > 1:
            origins = " and ".join(str(origin) for _, origin in offers)
            raise PluginError(
                f"the plugins {origins} each define the {self.kind} {name!r}; "
                "rename or uninstall one"
            )
        item: T = offers[0][0]
        return item

    def origin(self, name: str) -> Origin:
        return self._by_name()[name.casefold()][0][1]

    def _by_name(self) -> dict[str, list[tuple[Any, Origin]]]:
        if self._offers is None:
            self._offers = {}
            for item, origin in self._registry.offers(self.hook):
                self._offers.setdefault(item.name.casefold(), []).append((item, origin))
        return self._offers

    def _explain_unknown(self, name: str) -> str:
        names = {key: offers[0][0].name for key, offers in sorted(self._by_name().items())}
        close = difflib.get_close_matches(name.casefold(), names, n=3)
        listed = ", ".join(names[key] for key in close or names)
        hint = f"did you mean {listed}?" if close else f"there are: {listed}"
        failures = "".join(f"\n{failure}" for failure in self._registry.failures)
        return f"there is no {self.kind} named {name!r}; {hint}{failures}"


class Registry:
    """The installed plugins, and any that the caller adds.

    An installed plugin that fails is noted in `failures` and left out, so it stops only the
    runs that need it. One that the caller names is wanted, so its failure is an error.

    Args:
        plugins: Paths of Python files, and modules or other objects that implement hooks.
    """

    def __init__(self, plugins: Iterable[object] = ()) -> None:
        self.failures: list[str] = []
        self._manager = pluggy.PluginManager(hookspecs.PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self._origins: dict[str, Origin] = {}
        self._plugins: dict[Origin, object] = {}
        self._checksums: dict[Origin, str | None] = {}
        self._wanted: set[str] = set()
        self._add_installed()
        for plugin in plugins:
            self._add_given(plugin)

        self.evaluators: Catalogue[Evaluator | TreeEvaluator] = Catalogue(
            self, "asmc_evaluators", "likelihood evaluator"
        )
        self.moves: Catalogue[Move] = Catalogue(self, "asmc_moves", "move")
        self.move_sets: Catalogue[MoveSet] = Catalogue(self, "asmc_move_sets", "move set")
        self.models: Catalogue[SubstitutionModel] = Catalogue(
            self, "asmc_substitution_models", "substitution model"
        )
        self.suffixes: Catalogue[Expansion | RateModel] = Catalogue(
            self, "asmc_model_suffixes", "model suffix"
        )
        self.priors: Catalogue[Prior] = Catalogue(self, "asmc_priors", "prior")
        self.branch_priors: Catalogue[BranchPrior] = Catalogue(
            self, "asmc_branch_priors", "branch prior"
        )
        self.age_priors: Catalogue[AgePrior] = Catalogue(self, "asmc_age_priors", "age prior")
        self.rate_priors: Catalogue[RatePrior] = Catalogue(self, "asmc_rate_priors", "rate prior")
        self.readers: Catalogue[Reader | ObjectReader] = Catalogue(self, "asmc_readers", "reader")
        self.writers: Catalogue[Writer] = Catalogue(self, "asmc_writers", "writer")
        self.exporters: Catalogue[Exporter] = Catalogue(self, "asmc_exporters", "exporter")
        self.sample_readers: Catalogue[SampleReader] = Catalogue(
            self, "asmc_sample_readers", "sample reader"
        )
        self.programs: Catalogue[Program] = Catalogue(self, "asmc_programs", "program")

    def catalogues(self) -> list[Catalogue[Any]]:
        return [value for value in vars(self).values() if isinstance(value, Catalogue)]

    def origins(self) -> list[Origin]:
        return list(self._origins.values())

    def catalogues_of(self, origin: Origin) -> list[Catalogue[Any]]:
        """Those that a plugin has a hook for. No hook is called."""
        callers = self._manager.get_hookcallers(self._manager.get_plugin(str(origin))) or []
        return [each for each in self.catalogues() if each.hook in {c.name for c in callers}]

    def checksum(self, origin: Origin) -> str | None:
        """Of a plugin's code, as it was when this was first asked."""
        if origin not in self._checksums:
            self._checksums[origin] = checksums.of_plugin(self._plugins[origin])
        return self._checksums[origin]

    def offers(self, hook: str) -> Iterator[tuple[Any, Origin]]:
        """Call one plugin's hook at a time, so that a failure can be laid at its door."""
        for implementation in getattr(self._manager.hook, hook).get_hookimpls():
            key = implementation.plugin_name
            try:
                items = list(implementation.function())
                if not all(isinstance(getattr(item, "name", None), str) for item in items):
                    raise TypeError("it returned something that has no name")
            except Exception as error:
                self._fail(key, self._origins[key], f"failed in {hook}", error)
            else:
                yield from ((item, self._origins[key]) for item in items)

    def _add_installed(self) -> None:
        for point in importlib.metadata.entry_points(group=hookspecs.PROJECT):
            assert point.dist is not None
            origin = Origin(point.name, point.dist.name, point.dist.version)
            try:
                self._register(point.load(), origin)
            except (Exception, SystemExit) as error:
                self._fail(str(origin), origin, "could not be loaded", error)

    def _add_given(self, plugin: object) -> None:
        if isinstance(plugin, str | os.PathLike):
            origin = Origin(Path(plugin).stem, str(plugin))
        else:
            name = getattr(plugin, "name", getattr(plugin, "__name__", type(plugin).__name__))
            origin = Origin(str(name), f"argument {len(self._wanted) + 1}")
        self._wanted.add(str(origin))
        try:
            if isinstance(plugin, str | os.PathLike):
                plugin = _import_file(Path(plugin))
            self._register(plugin, origin)
        except (Exception, SystemExit) as error:
            self._fail(str(origin), origin, "could not be loaded", error)

    def _register(self, plugin: object, origin: Origin) -> None:
        self._plugins[origin] = plugin
        plugin = _with_hooks(plugin)
        if self._manager.is_registered(plugin):
            return
        self._origins[str(origin)] = origin
        self._manager.register(plugin, name=str(origin))
        try:
            self._manager.check_pending()
        except pluggy.PluginValidationError:
            self._manager.unregister(plugin)
            raise

    def _fail(self, key: str, origin: Origin, what: str, error: BaseException) -> None:
        message = f"the plugin {origin} {what}: {type(error).__name__}: {error}"
        if key in self._wanted:
            raise PluginError(message) from error
        self.failures.append(message)


def _with_hooks(plugin: object) -> object:
    """Let a bare move, model or evaluator, or a module of them with no hooks, be a plugin."""
    if not hasattr(plugin, "hook") and any(
        name.startswith("asmc_") and callable(getattr(plugin, name)) for name in dir(plugin)
    ):
        return plugin
    members = vars(plugin).values() if isinstance(plugin, ModuleType) else [plugin]
    offered: dict[str, list[object]] = {}
    for member in members:
        hook = getattr(type(member), "hook", None)
        if isinstance(hook, str) and member not in offered.setdefault(hook, []):
            offered[hook].append(member)
    if not offered:
        raise ValueError("it implements no hook and defines no move, model, prior or evaluator")
    hooks = ModuleType("hooks")
    for hook, items in offered.items():
        setattr(hooks, hook, hookspecs.hookimpl(lambda items=items: items))
    return hooks


def _import_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    digest = hashlib.sha256(os.fsencode(path.resolve()) + source).hexdigest()[:12]
    name = f"asmc_plugin_{digest}"
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(path.resolve())
        sys.modules[name] = module
        try:
            # Compiled from the source: Python's bytecode cache misses an edit within a second.
            exec(compile(source, module.__file__, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]

"""Which plugins a run uses, and what its result says of them.

## Which plugins made a result

`plugins` in `result.json` lists every plugin that was loaded. The report's methods paragraph names
those that are not built in.

- `name`, `source`, `version`: `source` is the installed distribution, the file, or the place among
  `plugins=[...]`.
- `sha256`: For a file, what `sha256sum` prints. For a package, that of the list of its Python files
  and their checksums. For an object, that of its code.
- `built_in`: Whether it is part of asmc-bridge.
- `used`: Its moves, move sets, models, priors and evaluators that the run used.

Loading a move does not put it to work. A plugin that you name, and that the run never uses, gets a
warning with the flag that it needs, such as `--move grow_branch=WEIGHT`. An installed plugin gets
none.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from asmc_bridge.analysis.description import STRICT, Analysis
from asmc_bridge.analysis.validation import validate
from asmc_bridge.chain.selection import Choice, select_moves
from asmc_bridge.extension.models import SubstitutionModel
from asmc_bridge.extension.registry import Catalogue, Origin, Registry
from asmc_bridge.extension.site_models import site_model
from asmc_bridge.model.parameters import free_parameters
from asmc_bridge.result.plugins import PluginRecord
from asmc_bridge.settings import Settings

#: By hook, how to choose each kind of thing that is used only when it is chosen.
_FLAGS = {
    "asmc_moves": "--move {}=WEIGHT",
    "asmc_move_sets": "--moves {}",
    "asmc_substitution_models": "--model {}",
    "asmc_priors": "--prior 'ROLE={}(…)'",
    "asmc_branch_priors": "--branch-prior '{}(…)'",
    "asmc_age_priors": "--clock {}",
    "asmc_rate_priors": "--clock-rates {}",
    "asmc_evaluators": "--likelihood {}",
}
_MOST_FLAGS = 4


@dataclass(frozen=True)
class Part:
    """A move, move set, model, prior or evaluator that a run uses. Only a move has `uses`."""

    kind: str
    item: Any
    origin: Origin
    uses: tuple[Choice, ...] = ()

    def __str__(self) -> str:
        return f"the {self.kind} {self.item.name!r}"


def parts_in_use(analysis: Analysis, settings: Settings, registry: Registry) -> list[Part]:
    """Moves come last, as they can be checked only under priors that are right."""
    validate(analysis)
    free, tree = free_parameters(analysis, registry), analysis.tree
    clock = tree.clock
    priors = [p.prior for p in analysis.parameters] + [clock.root_age if clock else None]
    models = [site_model(partition, registry) for partition in analysis.partitions]
    names: dict[Catalogue[Any], list[str]] = {
        registry.suffixes: [s.name for m in models for s in (m.expansion, m.rates) if s],
        registry.priors: [p.name for p in priors if p and p.name != "fixed"],
        registry.branch_priors: [
            p.name for p in tree.branch_priors if not clock and p.name != "fixed"
        ],
        registry.age_priors: [clock.ages] if clock else [],
        registry.rate_priors: [clock.rates] if clock and clock.rates != STRICT else [],
        registry.evaluators: [settings.likelihood],
    }
    choices: tuple[Choice, ...] = ()
    if settings.method != "csmc":
        choices = select_moves(analysis, free, registry).choices
        names[registry.move_sets] = [analysis.move_set]
        names[registry.moves] = [choice.move.name for choice in choices]
    return [*_plugins_models([m.base for m in models], registry)] + [
        Part(
            catalogue.kind,
            item,
            catalogue.origin(item.name),
            tuple(choice for choice in choices if choice.move is item),
        )
        for catalogue, wanted in names.items()
        for item in {name.casefold(): catalogue.get(name) for name in wanted}.values()
    ]


def _plugins_models(found: Iterable[SubstitutionModel], registry: Registry) -> Iterator[Part]:
    """A grouping of DNA's rates, such as TN93, is no plugin's."""
    for model in {model.name: model for model in found}.values():
        for item, origin in registry.models.entries():
            if item is model:
                yield Part(registry.models.kind, model, origin)


def plugin_records(parts: list[Part], registry: Registry) -> tuple[PluginRecord, ...]:
    return tuple(
        PluginRecord(
            name=origin.plugin,
            source=origin.source,
            version=origin.version,
            sha256=registry.checksum(origin),
            built_in=origin.built_in,
            used=tuple(f"{part.kind} {part.item.name}" for part in parts if part.origin == origin),
        )
        for origin in sorted(registry.origins(), key=str)
    )


def unused_plugins(records: Iterable[PluginRecord], registry: Registry) -> Iterator[str]:
    """A warning for each plugin that the caller named, if no record shows it used.

    One that has a reader, a writer or the like may have been wanted for that.
    """
    used = {(p.name, p.source) for p in records if p.used}
    for origin in registry.origins():
        if origin.version or (origin.plugin, origin.source) in used:
            continue
        catalogues = registry.catalogues_of(origin)
        if all(catalogue.hook in _FLAGS for catalogue in catalogues):
            flags = [
                _FLAGS[catalogue.hook].format(item.name)
                for catalogue in catalogues
                for item, owner in catalogue.entries()
                if owner == origin
            ]
            how = f" To use it, give {' or '.join(flags[:_MOST_FLAGS])}." if flags else ""
            yield f"The plugin {origin} was loaded but never used.{how}"

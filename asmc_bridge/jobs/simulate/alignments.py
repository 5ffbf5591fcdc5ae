"""Characters that evolve down a tree, by the very process that the likelihood assumes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.characters import decode
from asmc_bridge.analysis.description import ALPHABETS, Analysis
from asmc_bridge.analysis.genetic_codes import code_named
from asmc_bridge.analysis.model_notation import ModelChoice, parse_model
from asmc_bridge.analysis.words import state_names
from asmc_bridge.errors import InputError, PluginError, UnsupportedError
from asmc_bridge.extension.evaluators import Process
from asmc_bridge.extension.formats import Alignment
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.model_names import model_named
from asmc_bridge.input.models import bare_partition, from_alignment
from asmc_bridge.input.priors import with_priors
from asmc_bridge.input.suffixes import with_suffixes
from asmc_bridge.jobs.simulate.trees import taxon_names
from asmc_bridge.model.likelihood.process import follow
from asmc_bridge.model.likelihood.twin import (
    category_frequencies,
    category_weights,
    transition_matrices,
)
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class Simulated:
    """An alignment and the truth behind it.

    Attributes:
        analysis: The characters, with the model and the priors that they were drawn from.
        values: The parameter values that were used, by role.
    """

    analysis: Analysis
    tree: Tree
    values: dict[str, list[float]]

    @property
    def rows(self) -> dict[str, str]:
        """Each taxon's sequence."""
        return dict(zip(self.analysis.taxa, decode(self.analysis.partitions[0]), strict=True))

    @property
    def fasta(self) -> str:
        return "".join(f">{name}\n{row}\n" for name, row in self.rows.items())


def simulate(
    tree: Tree,
    sites: int,
    generator: np.random.Generator,
    registry: Registry,
    *,
    model: str = "JC69",
    code: str | None = None,
    priors: Mapping[str, str] | None = None,
    taxa: Sequence[str] | None = None,
) -> Simulated:
    """Draw the model's parameters from their priors, and then an alignment.

    Args:
        tree: Rooted or not, and with polytomies or not. It needs every branch length.
        sites: Columns, so three for each codon.
        model: Any model of DNA or protein, such as `GTR+I+G`.
        priors: By role, where they are not the model's defaults. `fixed(2)` gives a value.
        taxa: The tips' names.
    """
    if sites < 1:
        raise InputError(f"an alignment needs at least 1 site, not {sites}")
    if not (np.isfinite(tree.lengths) & (tree.lengths >= 0)).all():
        raise InputError("a tree to simulate on needs a length of 0 or more on every branch")
    choice = replace(parse_model(model), code=None if code is None else code_named(code))
    analysis = _stand_in(taxa or taxon_names(tree.taxa), choice, priors or {}, registry)
    width = analysis.partitions[0].width
    if sites % width:
        raise InputError(f"{model} reads {width} sites at a time, so cannot have {sites}")
    if code is not None and analysis.partitions[0].code is None:
        raise InputError(f"--code is for codon models, and {model} is not one")
    posterior = Posterior(analysis, registry)
    values = posterior.draw_from_prior(1, generator).values[0]
    (block,) = posterior.blocks
    process_spec = posterior.process_spec(block)
    if not follow(process_spec, values):
        raise PluginError(
            f"the model {block.model.name!r} gave no valid rate matrix at {values.tolist()}"
        )

    states = _evolve(tree, process_spec.process, sites // width, generator)
    names, alphabet = state_names(block.partition), ALPHABETS[block.partition.datatype]
    spelled = np.array(
        [[1 << alphabet.index(letter) for letter in name] for name in names], np.uint32
    )
    characters = spelled[states % len(names)].reshape(len(states), sites)
    partition = replace(block.partition, characters=characters, columns=np.arange(1, sites + 1))
    slices = analysis.slices()
    return Simulated(
        replace(analysis, partitions=(partition,)),
        tree,
        {each.role: values[slices[each.name]].tolist() for each in analysis.parameters},
    )


def _stand_in(
    taxa: Sequence[str], choice: ModelChoice, priors: Mapping[str, str], registry: Registry
) -> Analysis:
    """The analysis, but with one constant state in place of its data."""
    datatype = model_named(choice.name, registry).datatype
    if datatype not in ("dna", "protein"):
        raise UnsupportedError(
            f"{choice.name} is a model of {datatype} data; only DNA and protein can be simulated"
        )
    if choice.conditioned:
        raise UnsupportedError(
            "+ASC cannot be simulated; leave it out, and drop the constant sites"
        )
    counted = choice.frequencies in ("F", "F1X4", "F3X4") and "statefreq" not in choice.fixed
    if counted or any("empirical" in prior.lower() for prior in priors.values()):
        raise InputError("there are no data yet to take empirical values from; give the numbers")
    empty = bare_partition(Alignment(tuple(taxa), datatype, np.ones((len(taxa), 0), np.uint32)))
    width = with_suffixes(empty, choice.name, choice, registry).width
    constant = Alignment(tuple(taxa), datatype, np.ones((len(taxa), width), np.uint32))
    analysis = from_alignment(constant, "simulated", "", choice, registry)
    return with_priors(analysis, priors, registry, warn=False)


def _evolve(
    tree: Tree, process: Process, sites: int, generator: np.random.Generator
) -> NDArray[np.uint8]:
    """Taxa by sites of states. The model is reversible, so it may start at any node."""
    categories = _categories(process, sites, generator)
    frequencies = np.vstack([category_frequencies(process), process.frequencies])
    unchanging = np.eye(len(process.frequencies))[None]

    def draw(chances: NDArray[np.float64], *given: NDArray[np.integer]) -> NDArray[np.int64]:
        bounds = chances.cumsum(axis=-1)[..., :-1]
        return np.sum(bounds[given] <= generator.random((sites, 1)), axis=1)

    states = np.empty((len(tree.parents), sites), np.uint8)
    states[-1] = draw(frequencies, categories)
    for node in reversed(range(len(states) - 1)):
        (transitions,) = transition_matrices(process, tree.lengths[0, node, None])
        states[node] = draw(
            np.vstack([transitions, unchanging]), categories, states[tree.parents[node]]
        )
    return states[: tree.taxa]


def _categories(process: Process, sites: int, generator: np.random.Generator) -> NDArray[np.int64]:
    """That of each site. An invariable one comes after all the others."""
    shares = np.append((1 - process.invariable) * category_weights(process), process.invariable)
    categories = generator.choice(len(shares), sites, p=shares)
    if len(process.transitions):
        bounds = process.transitions.cumsum(axis=1)[:, :-1]
        for site, chance in enumerate(generator.random(sites - 1), 1):
            categories[site] = bounds[categories[site - 1]].searchsorted(chance)
    return categories

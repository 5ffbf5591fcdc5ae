"""Characters that evolve down a tree, by the very process that the likelihood assumes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.characters import decode
from asmc_bridge.analysis.description import Analysis
from asmc_bridge.analysis.model_notation import parse_model
from asmc_bridge.compiled.record import Floats
from asmc_bridge.errors import InputError, PluginError, UnsupportedError
from asmc_bridge.extension.evaluators import Process
from asmc_bridge.extension.formats import Alignment
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.model_names import model_named
from asmc_bridge.input.models import from_alignment
from asmc_bridge.input.priors import with_priors
from asmc_bridge.jobs.simulate.trees import taxon_names
from asmc_bridge.model.likelihood.process import follow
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
    priors: Mapping[str, str] | None = None,
    taxa: Sequence[str] | None = None,
) -> Simulated:
    """Draw the model's parameters from their priors, and then an alignment.

    Args:
        tree: Rooted or not, and with polytomies or not. It needs every branch length.
        model: Any model of DNA or protein, such as `GTR+I+G`.
        priors: By role, where they are not the model's defaults. `fixed(2)` gives a value.
        taxa: The tips' names.
    """
    if sites < 1:
        raise InputError(f"an alignment needs at least 1 site, not {sites}")
    if not (np.isfinite(tree.lengths) & (tree.lengths >= 0)).all():
        raise InputError("a tree to simulate on needs a length of 0 or more on every branch")
    analysis = _stand_in(taxa or taxon_names(tree.taxa), model, priors or {}, registry)
    posterior = Posterior(analysis, registry)
    values = posterior.draw_from_prior(1, generator).values[0]
    (block,) = posterior.blocks
    process_spec = posterior.process_spec(block)
    if not follow(process_spec, values):
        raise PluginError(
            f"the model {block.model.name!r} gave no valid rate matrix at {values.tolist()}"
        )

    characters = np.uint32(1) << _evolve(tree, process_spec.process, sites, generator)
    partition = replace(block.partition, characters=characters, columns=np.arange(1, sites + 1))
    slices = analysis.slices()
    return Simulated(
        replace(analysis, partitions=(partition,)),
        tree,
        {each.role: values[slices[each.name]].tolist() for each in analysis.parameters},
    )


def _stand_in(
    taxa: Sequence[str], model: str, priors: Mapping[str, str], registry: Registry
) -> Analysis:
    """The analysis, but with one constant site in place of its data."""
    choice = parse_model(model)
    datatype = model_named(choice.name, registry).datatype
    if datatype not in ("dna", "protein"):
        raise UnsupportedError(
            f"{choice.name} is a model of {datatype} data; only DNA and protein can be simulated"
        )
    if choice.conditioned:
        raise UnsupportedError(
            "+ASC cannot be simulated; leave it out, and drop the constant sites"
        )
    counted = choice.frequencies == "F" and "statefreq" not in choice.fixed
    if counted or any("empirical" in prior.lower() for prior in priors.values()):
        raise InputError("there are no data yet to take empirical values from; give the numbers")
    one_site = Alignment(tuple(taxa), datatype, np.ones((len(taxa), 1), np.uint32))
    analysis = from_alignment(one_site, "simulated", "", choice, registry)
    return with_priors(analysis, priors, registry, warn=False)


def _evolve(
    tree: Tree, process: Process, sites: int, generator: np.random.Generator
) -> NDArray[np.uint8]:
    """Taxa by sites of states. The model is reversible, so it may start at any node."""
    rates = np.append(process.rates, 0.0)
    weights = process.weights if len(process.weights) else np.ones(len(process.rates))
    shares = np.append((1 - process.invariable) * weights / weights.sum(), process.invariable)
    classes = generator.choice(len(rates), sites, p=shares)

    states = np.empty((len(tree.parents), sites), np.uint8)
    states[-1] = generator.choice(len(process.frequencies), sites, p=process.frequencies)
    for node in reversed(range(len(states) - 1)):
        bounds = _transitions(process, rates * tree.lengths[0, node]).cumsum(axis=2)[..., :-1]
        passed = bounds[classes, states[tree.parents[node]]] <= generator.random((sites, 1))
        states[node] = passed.sum(axis=1)
    return states[: tree.taxa]


def _transitions(process: Process, distances: Floats) -> NDArray[np.float64]:
    """A transition matrix for each distance."""
    decays = np.exp(np.multiply.outer(distances, process.eigenvalues))
    return (process.eigenvectors * decays[:, None, :]) @ process.inverse

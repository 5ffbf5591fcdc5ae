"""Compares an evaluator with the numpy twin, on made-up data or on an analysis's own.

## Checking an evaluator

`asmc check-likelihood NAME [--plugin FILE] [--seed N]` compares an evaluator with the numpy
evaluator on made-up data, in each precision that it offers, on fresh trees and again after a run of
moves. It exits with status 1 and lists the cases that disagree. Cases that the evaluator refuses
are counted and left out. These are the cases.

- 8 taxa, with ambiguous cells and gaps: under every installed substitution model.
- +I, +G and +I+G; branches of 1e-7 to 1e-5; branches of 5 to 100: under the simplest and the
  richest model of each data type.
- `+R`, and each rate model and expansion, a plugin's too: as far as the evaluator's `weighs_rates`,
  `chains_rates` and `mixes_matrices` say that it has them.
- 700 taxa: under the simplest and the richest DNA model.
- Ordered states; unobservable patterns: under standard data; standard and restriction data.
- A relaxed clock: under those DNA models with +I+G; the cases with unobservable patterns.

The relative error allowed is 1e-5 in single precision and 1e-8 in double.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from asmc_bridge.analysis.description import (
    ALPHABETS,
    Analysis,
    DataType,
    Distribution,
    Parameter,
    Partition,
    TreeModel,
)
from asmc_bridge.analysis.model_notation import parse_model
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.compiled.record import Floats
from asmc_bridge.errors import PluginError
from asmc_bridge.extension.evaluators import Evaluator, TreeEvaluator
from asmc_bridge.extension.models import SubstitutionModel
from asmc_bridge.extension.registry import Registry
from asmc_bridge.extension.suffixes import Expansion, RateModel
from asmc_bridge.input.models import DEFAULT_MODELS, set_models
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.likelihood.process import follow
from asmc_bridge.model.likelihood.twin import twin_log_likelihood
from asmc_bridge.model.particles import LIKELIHOOD, Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.testing.finding import Finding
from asmc_bridge.testing.own_targets import with_default_moves
from asmc_bridge.testing.targets import Dating
from asmc_bridge.trees.tree import Tree

#: The error allowed in a log likelihood, as a share of its size.
TOLERANCES = {"single": 1e-5, "double": 1e-8}
# A user's priors give harder trees than the made-up cases have, and a run stops only for an error
# that could matter: one that is also above this many log units.
_HARMLESS = 0.01

_FEW_TAXA, _TAXA, _MANY_TAXA, _SITES, _TREES = 5, 8, 700, 40, 2
_LENGTHS, _SHORT, _LONG = (0.01, 0.5), (1e-7, 1e-5), (5.0, 100.0)
_FAILURES_SHOWN = 8

_INVARIABLE = Parameter("Pinvar", "pinvar", 1, Distribution("uniform", (0.1, 0.6)))
_GAMMA = Parameter("Alpha", "shape", 1, Distribution("uniform", (0.2, 2.0)))
_RATE_VARIATION = {"": (), "+I": (_INVARIABLE,), "+G": (_GAMMA,), "+I+G": (_INVARIABLE, _GAMMA)}
_CLOCK = Dating("uniform", relaxed=True)


@dataclass
class LikelihoodReport:
    """What `check_likelihood` found. Printed, it is a plain account.

    Attributes:
        agreed: The cases in which the evaluator matched the twin.
        problems: What went wrong in each of the others.
        refused: The cases that it does not support, by the reason it gave.
        largest_error: Among those that agreed, as a share of the log likelihood.
    """

    name: str
    agreed: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    refused: dict[str, list[str]] = field(default_factory=dict)
    largest_error: float = 0.0

    @property
    def passed(self) -> bool:
        return bool(self.agreed) and not self.problems

    def __str__(self) -> str:
        if self.passed:
            verdict = (
                f"ok ({len(self.agreed)} cases agree with the twin; "
                f"the largest relative error is {self.largest_error:.1g})"
            )
        elif self.problems:
            cases = len(self.problems) + len(self.agreed)
            verdict = f"FAILED in {len(self.problems)} of {cases} cases"
        else:
            verdict = "FAILED: it refused every case"
        lines = self.problems[:_FAILURES_SHOWN]
        if len(self.problems) > _FAILURES_SHOWN:
            lines.append(f"and {len(self.problems) - _FAILURES_SHOWN} more")
        lines += [f"{len(cases)} cases refused: {why}" for why, cases in self.refused.items()]
        return "\n  ".join([f"{self.name}: {verdict}", *lines])


def check_likelihood(
    evaluator: Evaluator | TreeEvaluator | str, *, plugins: Iterable[object] = (), seed: int = 0
) -> LikelihoodReport:
    """Compare an evaluator with the twin, in each precision, on fresh trees and after moves.

    Args:
        evaluator: An evaluator, or the name of one that is installed or among `plugins`.
    """
    registry = Registry(plugins)
    if isinstance(evaluator, str):
        evaluator = registry.evaluators.get(evaluator)
    report, generator = LikelihoodReport(evaluator.name), Stream(seed).generator()
    cases = chain(_cases(registry.models, generator), _suffix_cases(evaluator, registry, generator))
    for analysis in cases:
        # The evaluator need not be registered, and may share the name of one that is.
        posterior = Posterior(analysis, registry)
        reasons = (evaluator.refuses(block.patterns) for block in posterior.blocks)
        if reason := next(filter(None, reasons), None):
            report.refused.setdefault(reason, []).append(analysis.name)
            continue
        posterior.evaluator = evaluator
        selection = select_moves(analysis, posterior.free, registry)
        for precision in evaluator.precisions:
            case = f"{analysis.name}, {precision} precision"
            try:
                _compare(
                    Mover(posterior, selection, precision, Workers(1)), generator, case, report
                )
            except PluginError as error:
                report.problems.append(f"{case}: {error}")
                return report
    return report


def check_on_analysis(
    evaluator: str, analysis: Analysis, registry: Registry, generator: np.random.Generator
) -> Finding:
    """Only finite values are compared: a run itself reports an evaluator that gives NaN."""
    posterior, compared = Posterior(analysis, registry, evaluator), 0
    selection = select_moves(with_default_moves(analysis), posterior.free, registry)
    for precision in posterior.evaluator.precisions:
        mover = Mover(posterior, selection, precision, Workers(1))
        for when, found, wanted in _scores(mover, generator):
            finite = np.isfinite(found) & np.isfinite(wanted)
            compared += int(finite.sum())
            for own, twins in zip(found[finite], wanted[finite], strict=True):
                if abs(own - twins) > _HARMLESS + 10 * TOLERANCES[precision] * abs(twins):
                    return Finding(
                        f"In {precision} precision, {when}, it gave a log likelihood of "
                        f"{own:.10g}, and the numpy twin {twins:.10g}.\n"
                        f"`asmc check-likelihood {evaluator}` shows which cases disagree."
                    )
    return Finding() if compared else Finding(doubt="it gave no finite likelihood to compare")


def twin_scores(posterior: Posterior, particles: Particles) -> Floats:
    """Each particle's log likelihood, according to the twin."""
    log_likelihoods = np.zeros(len(particles))
    for block in posterior.blocks:
        process_spec, branch_set = posterior.process_spec(block), block.partition.branch_set
        for i, values in enumerate(particles.values):
            follow(process_spec, values)
            tree = Tree(particles.parents[i], particles.lengths[i, branch_set, None])
            log_likelihoods[i] += twin_log_likelihood(block.patterns, process_spec.process, tree)
    return log_likelihoods


def _scores(mover: Mover, generator: np.random.Generator) -> Iterator[tuple[str, Floats, Floats]]:
    """The evaluator's and the twin's. Moves at a low φ are now accepted, and now undone."""
    posterior = mover.posterior
    particles = posterior.draw_from_prior(_TREES if posterior.taxa < _MANY_TAXA else 1, generator)
    incremental = isinstance(posterior.evaluator, Evaluator)
    by_whole_trees = [3] * (10 if posterior.taxa < _MANY_TAXA else 1)
    for moves in (0, 200) if incremental else (0, *by_whole_trees):
        key = int(generator.integers(2**62))
        mover.move(particles, Path(), 0.1, moves, mover.initial_steps, key)
        when = f"after {moves} moves" if moves else "on a fresh tree"
        yield when, particles.log_densities[:, LIKELIHOOD], twin_scores(posterior, particles)


def _compare(
    mover: Mover, generator: np.random.Generator, case: str, report: LikelihoodReport
) -> None:
    largest = 0.0
    for when, found, wanted in _scores(mover, generator):
        errors = np.abs(found / wanted - 1)
        worst = errors.argmax()
        if not errors[worst] <= TOLERANCES[mover.precision]:
            gave = "-inf or NaN" if found[worst] == -np.inf else f"{found[worst]:.12g}"
            report.problems.append(
                f"{case}: {when} it gave {gave}, and the twin {wanted[worst]:.12g}"
            )
            return
        largest = max(largest, errors[worst])
    report.agreed.append(case)
    report.largest_error = max(report.largest_error, largest)


def _cases(
    models: Iterable[SubstitutionModel], generator: np.random.Generator
) -> Iterator[Analysis]:
    """Every model plainly, then harder cases under the richest and simplest for each data type."""
    ranked = sorted(models, key=lambda model: sum(p.size for p in model.parameters))
    for model in ranked:
        yield _case(model, "", generator)
    for datatype in ALPHABETS:
        suitable = [model for model in ranked if model.datatype == datatype]
        for model in {model.name: model for model in suitable[:1] + suitable[-1:]}.values():
            for rates in ("+I", "+G", "+I+G"):
                yield _case(model, rates, generator)
            for rates in ("", "+I+G"):
                yield _case(model, rates, generator, " with short branches", lengths=_SHORT)
                yield _case(model, rates, generator, " with long branches", lengths=_LONG)
                if datatype == "dna":
                    yield _case(model, rates, generator, f" on {_MANY_TAXA} taxa", taxa=_MANY_TAXA)
            if datatype == "dna":
                yield _CLOCK.apply(_case(model, "+I+G", generator, " on a clock tree"))
            if datatype == "standard":
                plain = _case(model, "+G", generator, " with ordered states")
                yield _with(plain, ordered=np.ones(_SITES, bool))
            if datatype in ("restriction", "standard"):
                plain = _case(model, "+G", generator, " with unobservable patterns")
                coded = _with(plain, unobservable=frozenset({"absent", "singleton-presence"}))
                yield coded
                yield _CLOCK.apply(replace(coded, name=f"{coded.name} on a clock tree"))


def _suffix_cases(
    evaluator: Evaluator | TreeEvaluator, registry: Registry, generator: np.random.Generator
) -> Iterator[Analysis]:
    """Free rates, and each suffix alone and in a harder case, if the evaluator has them."""
    rates = [s for s in registry.suffixes if isinstance(s, RateModel)]
    names = [s.name for s in rates if evaluator.chains_rates or not s.chained]
    for name in names + ["I+R3"] * evaluator.weighs_rates:
        yield _named_case("dna", f"GTR+{name}", 1, _LENGTHS, registry, generator)
    for suffix in registry.suffixes:
        if isinstance(suffix, Expansion) and evaluator.mixes_matrices:
            for datatype in suffix.datatypes:
                name = f"{'GTR' if datatype == 'dna' else DEFAULT_MODELS[datatype]}+{suffix.name}"
                varied = name + ("+I+G2" if datatype in ("dna", "protein") else "+G2")
                yield _named_case(datatype, name, suffix.width, _LENGTHS, registry, generator)
                yield _named_case(datatype, varied, suffix.width, _LONG, registry, generator)


def _named_case(
    datatype: DataType,
    name: str,
    width: int,
    lengths: tuple[float, float],
    registry: Registry,
    generator: np.random.Generator,
) -> Analysis:
    model = registry.models.get(DEFAULT_MODELS[datatype])
    sites = _SITES // 2 * width
    plain = _case(model, "", generator, taxa=_FEW_TAXA, sites=sites, lengths=lengths)
    if width == 3:  # a codon that need not start with T need not be a stop
        firsts = plain.partitions[0].characters[:, ::3]
        firsts[firsts == 0b1000] = 0b0010
    analysis = set_models(plain, [parse_model(name)], registry)
    return replace(analysis, name=name + " with long branches" * (lengths == _LONG))


def _case(
    model: SubstitutionModel,
    rates: str,
    generator: np.random.Generator,
    remark: str = "",
    *,
    taxa: int = _TAXA,
    sites: int = _SITES,
    lengths: tuple[float, float] = _LENGTHS,
) -> Analysis:
    """Sites that range from constant to random, with some ambiguous cells and gaps."""
    standard = model.datatype == "standard"
    counts = 2 + np.arange(sites) % 4 if standard else len(ALPHABETS[model.datatype])
    usual, other, also = generator.integers(counts, size=(3, taxa, sites))
    varies, ambiguous, missing = generator.random((3, taxa, sites))
    masks = 1 << np.where(varies < np.linspace(-0.2, 1, sites), other, usual[0])
    masks = np.where(missing < 0.05, (1 << counts) - 1, masks | (ambiguous < 0.05) << also)
    parameters = model.parameters + _RATE_VARIATION[rates]
    partition = Partition(
        name="all",
        datatype=model.datatype,
        characters=masks.astype(np.uint32),
        columns=np.arange(1, sites + 1),
        model=model.name,
        parameters={parameter.role: parameter.name for parameter in parameters},
        state_counts=np.asarray(counts) if standard else None,
        ordered=np.zeros(sites, bool) if standard else None,
    )
    return Analysis(
        name=model.name + rates + remark,
        taxa=tuple(map(str, range(taxa))),
        partitions=(partition,),
        parameters=parameters,
        tree=TreeModel((Distribution("uniform", lengths),)),
    )


def _with(analysis: Analysis, **changes: Any) -> Analysis:
    return replace(analysis, partitions=(replace(analysis.partitions[0], **changes),))

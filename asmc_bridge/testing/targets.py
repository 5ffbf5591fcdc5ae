"""Distributions that are small enough to draw from exactly, for a move to be tried on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asmc_bridge.analysis.description import (
    BY_CLOCK,
    STRICT,
    Analysis,
    Calibration,
    Clock,
    Constraint,
    Distribution,
    Parameter,
    Partition,
    TreeModel,
)
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import NO_MOVES
from asmc_bridge.compiled.record import Floats
from asmc_bridge.extension.moves import Subject
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import LIKELIHOOD, PRIOR, REFERENCE, Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.fit import fit_reference
from asmc_bridge.reference.tables import Reference
from asmc_bridge.smc.randomness import Stream

_SITES = 10
_PILOT = 1000

# No prior here is flat or exchangeable, because a wrong ratio can cancel under one that is.
_BRANCH_PRIORS = (
    Distribution("gammadir", (5.0, 4.0, 2.0, 0.5)),
    Distribution("twoexp", (5.0, 12.0)),
)
_KAPPA = Parameter("Tratio", "tratio", 1, Distribution("betaprime", (4.0, 3.0)))
_SHAPE = Parameter("Alpha", "shape", 1, Distribution("gamma", (2.0, 2.0)))
_PINVAR = Parameter("Pinvar", "pinvar", 1, Distribution("beta", (1.5, 3.0)))
_PI = Parameter("Pi", "statefreq", 4, Distribution("dirichlet", (5.0, 2.0, 3.0, 4.0)))
_RATES = Parameter("Revmat", "revmat", 6, Distribution("dirichlet", (1, 3, 1, 2, 4, 1)))
_GROUPING = Parameter(
    "Submodel",
    "revmat_model",
    1,
    Distribution("categorical", tuple(np.arange(1, 204) / math.comb(204, 2))),
)

#: A model that gives each kind of move something to change.
_MODELS: dict[Subject, tuple[str, tuple[Parameter, ...]]] = {
    "topology": ("JC69", ()),
    "lengths": ("JC69", ()),
    "interval": ("K2P", (_KAPPA, _SHAPE, _PINVAR)),
    "simplex": ("GTR", (_RATES, _PI)),
    "discrete": ("SYM-mixed", (_GROUPING, _RATES)),
    "parameters": ("HKY", (_KAPPA, _PI, _PINVAR)),
}

# Neither the root's age nor the clock rate is near 1, so that a muddle of units shows.
_ROOT_AGE, _FIXED_ROOT_AGE = Distribution("gamma", (4.0, 2.0)), Distribution("fixed", (2.0,))
_CLOCK_RATE = Parameter("Clockrate", "clockrate", 1, Distribution("lognormal", (-1.6, 0.5)))
_FIXED_CLOCK_RATE = replace(_CLOCK_RATE, prior=Distribution("fixed", (0.2,)))
_OF_RATES = {
    "igr": (Parameter("Igrvar", "igrvar", 1, Distribution("gamma", (3.0, 100.0))),),
    "tk02": (Parameter("TK02var", "tk02var", 1, Distribution("gamma", (3.0, 3.0))),),
    "cpp": (
        Parameter("Lambda_cpp", "cpprate", 1, Distribution("gamma", (4.0, 0.5))),
        Parameter("Sigma_cpp", "cppmultdev", 1, Distribution("fixed", (0.4,))),
    ),
}
_PAIR = Constraint("pair", frozenset({0, 1}))
_CALIBRATIONS = (
    Calibration("B", (1,), Distribution("uniform", (0.1, 0.9))),
    Calibration("C", (2,), Distribution("fixed", (0.6,))),
    Calibration("D", (3,), Distribution("offsetgamma", (0.5, 1.2, 0.4))),
    Calibration("pair", (0, 1), Distribution("gamma", (3.0, 3.0))),
)
_OF_AGES = {
    "uniform": (),
    "birthdeath": (
        Parameter("Speciation", "speciation", 1, Distribution("gamma", (3.0, 6.0))),
        Parameter("Extinction", "extinction", 1, Distribution("beta", (2.0, 3.0))),
        Parameter("Sampled", "sampleprob", 1, Distribution("fixed", (0.8,))),
    ),
    "fossilization": (
        Parameter("Speciation", "speciation", 1, Distribution("gamma", (3.0, 6.0))),
        Parameter("Extinction", "extinction", 1, Distribution("beta", (2.0, 3.0))),
        Parameter("Sampled", "sampleprob", 1, Distribution("fixed", (0.8,))),
        Parameter("Fossils", "fossilization", 1, Distribution("beta", (3.0, 3.0))),
    ),
    "coalescence": (
        Parameter("Popsize", "popsize", 1, Distribution("gamma", (4.0, 6.0))),
        Parameter("Ploidy", "ploidy", 1, Distribution("fixed", (2.0,))),
    ),
}


@dataclass(frozen=True)
class Dating:
    """Which clock model. `ages` names an age prior.

    Attributes:
        rates: The prior of a relaxed clock's.
        calibrated: A clade and three tips are. That prior has no exact draws, so the design must
            be a fitted one.
    """

    ages: str
    relaxed: bool = False
    fixed_root: bool = False
    fixed_rate: bool = False
    rates: str = "igr"
    calibrated: bool = False

    def __str__(self) -> str:
        traits = [f"{self.ages} ages"]
        traits += ["fixed root age"] * self.fixed_root + ["fixed clock rate"] * self.fixed_rate
        traits += [f"{self.rates} rates"] * (self.rates != "igr") + ["fossils"] * self.calibrated
        return f"a {'relaxed' if self.relaxed else 'strict'} clock ({', '.join(traits)})"

    def apply(self, analysis: Analysis) -> Analysis:
        """The same data and substitution model, on such a tree."""
        rate = _FIXED_CLOCK_RATE if self.fixed_rate else _CLOCK_RATE
        own = rate, *_OF_AGES[self.ages], *_OF_RATES[self.rates] * self.relaxed
        root_age = _FIXED_ROOT_AGE if self.fixed_root else _ROOT_AGE
        clock = Clock(
            {parameter.role: parameter.name for parameter in own},
            self.ages,
            self.rates if self.relaxed else STRICT,
            None if self.ages == "coalescence" else root_age,
            _CALIBRATIONS * self.calibrated,
            ancestors=self.ages == "fossilization",
        )
        sets = BY_CLOCK * len(analysis.tree.branch_priors)
        tree = TreeModel(sets, (_PAIR,) * self.calibrated, clock=clock)
        return replace(analysis, parameters=analysis.parameters + own, tree=tree)


@dataclass(frozen=True)
class Design:
    """Which small distribution: its size, and its place on one of the two annealing paths."""

    taxa: int
    phi: float = 0.0
    branch_sets: int = 1
    fitted: bool = False
    clock: Dating | None = None

    def __str__(self) -> str:
        start = "a fitted reference" if self.fitted else "the prior"
        name = f"the posterior at φ = {self.phi:g} from {start}" if self.phi else start
        sets = f" and {self.branch_sets} branch sets" if self.branch_sets > 1 else ""
        return f"{name}, with {self.taxa} taxa{sets}" + (f" and {self.clock}" if self.clock else "")


class SmallTarget:
    """A design, under a model that has something of the kind that a move `changes`."""

    def __init__(self, design: Design, changes: Subject, registry: Registry, seed: int) -> None:
        self.design = design
        self.posterior = Posterior(_analysis(design, changes), registry)
        self._stream = Stream(seed, str(design))
        self._scorer = Mover(self.posterior, NO_MOVES, "double", Workers(1))
        self._draws: dict[int, tuple[Particles, Floats]] = {}

    def path(self, guided: bool = False) -> Path:
        if guided or self.design.fitted:
            return Path(self._reference, self.design.fitted)
        return Path()

    def draws(self, count: int) -> tuple[Particles, Floats]:
        """Independent particles, and the weights with which they follow the target exactly.

        This is rejection control: rejection sampling in which the rare draw above the bound
        keeps its excess as a weight, so that any bound will do.
        """
        if count not in self._draws:
            log_bound, rate = 0.0, 1.0
            if self.design.phi:
                _, log_weights = self._propose(_PILOT, self._stream.child("pilot"))
                log_bound = float(np.quantile(log_weights, 0.97))
                rate = np.exp(log_weights - log_bound).clip(max=1).mean()
            stream = self._stream.child("draws", count)
            particles, log_weights = self._propose(round(count / rate), stream)
            weights = np.exp(log_weights - log_bound)
            kept = np.flatnonzero(stream.child("keep").generator().random(len(weights)) < weights)
            self._draws[count] = particles.take(kept), weights[kept].clip(min=1)
        return self._draws[count]

    def _propose(self, count: int, stream: Stream) -> tuple[Particles, Floats]:
        """Draws from the start of the path, with their log importance weights."""
        if self.design.fitted:
            particles = draw(self._reference, self.posterior, count, stream.key)
        else:
            particles = self.posterior.draw_from_prior(count, stream.generator())
        self._scorer.evaluate(particles, self.path())
        # The chain neither leaves nor enters a state that the prior rules out.
        particles = particles.take(np.flatnonzero(particles.log_densities[:, PRIOR] > -np.inf))
        if not self.design.phi:
            return particles, np.zeros(len(particles))
        log_start = particles.log_densities[:, REFERENCE if self.design.fitted else PRIOR]
        return particles, self.design.phi * (particles.log_posterior - log_start)

    @cached_property
    def _reference(self) -> Reference:
        """Any reference gives a valid check. One fitted to the likeliest draws is far from flat."""
        particles = self.posterior.draw_from_prior(_PILOT, self._stream.child("fit").generator())
        self._scorer.evaluate(particles, Path())
        best = np.argsort(particles.log_densities[:, LIKELIHOOD])[-_PILOT // 20 :]
        weights = np.full(len(best), 1 / len(best))
        return fit_reference(self.posterior, particles.take(best), weights, np.arange(len(best)))


def _analysis(design: Design, changes: Subject) -> Analysis:
    """Each taxon's sequence is the one before it with a few changes, which favours a ladder."""
    model, parameters = _MODELS[changes]
    generator, shape = np.random.default_rng(0), (design.branch_sets, design.taxa, _SITES)
    steps = generator.integers(1, 4, shape) * (generator.random(shape) < 0.2)
    characters = 1 << (np.arange(_SITES) + steps.cumsum(axis=1)) % 4
    partitions = tuple(
        Partition(
            name=f"part{index + 1}",
            datatype="dna",
            characters=rows.astype(np.uint32),
            columns=np.arange(1, _SITES + 1) + index * _SITES,
            model=model,
            parameters={parameter.role: parameter.name for parameter in parameters},
            categories=2,
            branch_set=index,
        )
        for index, rows in enumerate(characters)
    )
    taxa = tuple(chr(ord("A") + taxon) for taxon in range(design.taxa))
    tree = TreeModel(_BRANCH_PRIORS[: design.branch_sets])
    analysis = Analysis("check", taxa, partitions, parameters, tree)
    return design.clock.apply(analysis) if design.clock else analysis

"""How to run an analysis. The command's flags and `run`'s keywords are these fields."""

import math
import secrets
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, Literal, get_args

from asmc_bridge.errors import InputError

Method = Literal["asmc", "dasmc", "dsmc", "subsampling", "ss", "lis", "mcmc", "csmc"]
Start = Literal["fitted", "prior"]
Criterion = Literal["cess", "ess"]
Scheme = Literal["systematic", "stratified", "multinomial"]
Precision = Literal["auto", "single", "double"]

_ADAPTIVE = ("asmc", "dasmc", "subsampling")
_SMC = (*_ADAPTIVE, "dsmc", "csmc")
_SCHEDULED = ("dsmc", "subsampling", "ss", "lis")
#: The methods that each setting is for. Any other is for them all.
_METHODS: dict[str, tuple[str, ...]] = {
    "reference": ("asmc", "dasmc", "dsmc", "ss", "lis"),
    "tolerance": ("asmc",),
    "particles": _SMC,
    "beta": _ADAPTIVE,
    "sweeps": tuple(method for method in get_args(Method) if method != "csmc"),
    "criterion": _ADAPTIVE,
    "resampling": _SMC,
    "resample_below": _SMC,
    "steps": _SCHEDULED,
    "spacing": _SCHEDULED,
    "schedule": _SCHEDULED,
    "batch_size": ("subsampling",),
    "chains": ("mcmc",),
    "heat": ("mcmc",),
    "burn_in": ("ss", "mcmc"),
}


def honours(method: str, name: str) -> bool:
    """Whether a method has any use for this field of `Settings`."""
    return name not in _METHODS or method in _METHODS[name]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything besides the analysis that decides a result. `None` leaves it to the run.

    Attributes:
        method: The estimator. docs/choosing.md compares them.
        reference: Where the path starts. By default `fitted` for `asmc`, and otherwise `prior`.
        budget: The number of proposals to make in all.
        tolerance: The standard error of log Z that a fitted run aims to stay under.
        time_limit: Seconds in which the run does its best.
        particles: Particles in each island.
        beta: Each iteration keeps a share `1 - 10**-beta` of the effective sample size.
        islands: Independent runs that are averaged.
        sweeps: Moves for each particle in each iteration; by default, one tour of the tree.
            In a chain, the moves between two of the states that count.
        criterion: Which effective sample size `beta` is about: conditional or plain.
        resample_below: The relative effective sample size that triggers resampling.
        steps: The values of φ after 0, where those are fixed: `(r / steps) ** spacing`.
        schedule: Or the values themselves, rising to 1.
        batch_size: Sites that come in together.
        chains: In each run of `mcmc`. Chain `i` has the likelihood to `1 / (1 + heat * i)`.
        burn_in: The share of each chain that is discarded.
        likelihood: The name of the evaluator.
        threads: By default, every core that the process may use. It never changes a result.
    """

    method: Method = "asmc"
    reference: Start | None = None
    budget: int | None = None
    tolerance: float = 0.1
    time_limit: float | None = None
    particles: int | None = None
    beta: float | None = None
    islands: int | None = None
    sweeps: int | None = None
    criterion: Criterion = "cess"
    resampling: Scheme = "systematic"
    resample_below: float = 0.5
    steps: int | None = None
    spacing: float | None = None
    schedule: tuple[float, ...] | None = None
    batch_size: int | None = None
    chains: int | None = None
    heat: float | None = None
    burn_in: float | None = None
    likelihood: str = "native"
    precision: Precision = "auto"
    seed: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.schedule is not None:  # any sequence will do, and may start with its 0
            phis = tuple(map(float, self.schedule))
            object.__setattr__(self, "schedule", phis[1:] if phis[:1] == (0.0,) else phis)
        self._check_values()
        self._check_method()
        self._check_sizes()

    @property
    def fitted(self) -> bool:
        """Whether the path starts at a fitted reference."""
        return self.method == "asmc" if self.reference is None else self.reference == "fitted"

    @property
    def fitted_asmc(self) -> bool:
        """Whether this is the default method from a fit, which sizes itself stage by stage."""
        return self.method == "asmc" and self.fitted

    @property
    def two_sided(self) -> bool:
        """Whether it also anneals both ways, as it does unless a setting of SMC's is given."""
        of_smc = ("particles", "islands", "beta", "sweeps", "criterion", "resampling")
        return self.fitted_asmc and self.usual(*of_smc, "resample_below")

    @property
    def limited(self) -> bool:
        """Whether a budget or a time limit sizes the run."""
        return not self.usual("budget", "time_limit")

    @property
    def iterations(self) -> int | None:
        """If they were given."""
        return len(self.schedule) if self.schedule else self.steps

    def usual(self, *names: str) -> bool:
        """Whether all these fields have their defaults."""
        return all(getattr(self, name) == getattr(Settings, name) for name in names)

    def _check_values(self) -> None:
        choices: dict[str, Any] = {
            "method": Method,
            "reference": Start,
            "criterion": Criterion,
            "resampling": Scheme,
            "precision": Precision,
        }
        for name, options in choices.items():
            if getattr(self, name) not in (*get_args(options), getattr(Settings, name)):
                self._refuse(name, "one of " + ", ".join(get_args(options)))
        for name, least in {
            "budget": 1,
            "particles": 2,
            "islands": 1,
            "sweeps": 1,
            "steps": 1,
            "batch_size": 1,
            "chains": 1,
            "threads": 1,
            "seed": 0,
        }.items():
            value = getattr(self, name)
            if value is not None and not (hasattr(value, "__index__") and value >= least):
                self._refuse(name, f"a whole number of at least {least}")
        for name in ("tolerance", "time_limit", "spacing", "heat"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                self._refuse(name, "a positive number")
        if self.beta is not None and not 0 < self.beta <= 10:
            self._refuse("beta", "above 0 and at most 10")
        if not 0 <= self.resample_below <= 1:
            self._refuse("resample_below", "between 0 and 1")
        if self.burn_in is not None and not 0 <= self.burn_in < 1:
            self._refuse("burn_in", "at least 0 and below 1")
        if (phis := self.schedule) is not None and not (
            phis[-1:] == (1.0,) and all(low < high for low, high in pairwise((0.0, *phis)))
        ):
            raise InputError("a schedule's values must rise from 0, and end in 1")

    def _check_method(self) -> None:
        for name in (field.name for field in fields(self)):
            given = self.fitted if name == "reference" else not self.usual(name)
            if given and not honours(self.method, name):
                option = flag_for(name) + " fitted" * (name == "reference")
                users = ", ".join(_METHODS[name])
                raise InputError(f"{self.method} has no use for {option}, which is for {users}")
        if not self.fitted and not self.usual("tolerance"):
            raise InputError("a run from the prior cannot aim at a --tolerance; give a --budget")
        if self.method == "subsampling" and not self.beta and not self.usual("criterion"):
            raise InputError("subsampling uses --criterion only with --beta")

    def _check_sizes(self) -> None:
        self._exclude("budget", "time_limit")
        self._exclude("schedule", "steps", "spacing")
        self._exclude("beta", "schedule", "steps", "spacing")
        if not self.fitted_asmc:
            self._exclude("budget", "beta", "criterion")
            self._exclude("time_limit", "beta", "criterion")
        if self.method == "csmc" or (self.fitted_asmc and self.budget):
            fixed = self.particles and self.islands
        else:
            fixed = self.particles and self.sweeps and self.iterations
        if self.limited and fixed:
            limit = flag_for("budget" if self.budget else "time_limit")
            raise InputError(f"the sizes given leave nothing for {limit} to decide; leave one out")

    def _exclude(self, name: str, *others: str) -> None:
        for other in others:
            if not self.usual(name) and not self.usual(other):
                raise InputError(
                    f"{flag_for(name)} and {flag_for(other)} both size the run; give one"
                )

    def _refuse(self, name: str, wanted: str) -> None:
        raise InputError(f"{name.replace('_', '-')} must be {wanted}, not {getattr(self, name)!r}")


def fresh_seed() -> int:
    return secrets.randbelow(2**31)


def with_seed(settings: Settings) -> Settings:
    """The same, with a fresh seed if they have none."""
    return replace(settings, seed=fresh_seed()) if settings.seed is None else settings


def flag_for(name: str) -> str:
    return "--" + name.replace("_", "-")

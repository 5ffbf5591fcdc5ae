"""An analysis's free parameters, with their priors looked up and checked."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numba import types

from asmc_bridge.analysis.description import (
    OTHER_FREQUENCIES,
    STRICT,
    Analysis,
    Distribution,
    Parameter,
)
from asmc_bridge.compiled.entry import Entry, compiled_entry
from asmc_bridge.compiled.record import Floats, FloatTable, Record
from asmc_bridge.errors import InputError, blame
from asmc_bridge.extension.models import Prior, Support
from asmc_bridge.extension.site_models import site_model

if TYPE_CHECKING:  # compiled code is cached by what its module imports
    from asmc_bridge.extension.registry import Registry

INTERVAL, SIMPLEX, DISCRETE = range(3)
_KINDS = {"interval": INTERVAL, "simplex": SIMPLEX, "discrete": DISCRETE}
_PROPORTIONS = Support("simplex", 0.0, 1.0)
_HOST_ROLES = {
    "shape": Support("interval"),
    "pinvar": Support("interval", 0.0, 1.0),
    **dict.fromkeys(("ratemultiplier", "freerates", "rateweights"), _PROPORTIONS),
}


class Slot(Record):
    """A free parameter as compiled code sees it: its place among the values, and its prior."""

    start: int
    size: int
    kind: int
    low: float
    high: float
    log_density: Entry
    arguments: Floats


@dataclass(frozen=True, eq=False)
class FreeParameter:
    """A parameter that is not fixed."""

    parameter: Parameter
    support: Support
    prior: Prior
    slot: Slot

    @property
    def place(self) -> slice:
        """Where it lies among the values."""
        return slice(self.slot.start, self.slot.start + self.slot.size)

    def draw(self, generator: np.random.Generator, count: int) -> FloatTable:
        shape = count, self.parameter.size
        low, high = self.support.low, self.support.high
        with blame(f"the prior {self.prior.name!r}"):
            draws = np.reshape(self.prior.draw(generator, self.slot.arguments, shape), shape)
            if not ((low <= draws) & (draws <= high + 1e-12)).all():
                raise ValueError("it drew a value that is NaN or outside its support")
        if self.support.kind == "discrete":
            return draws
        # A draw that rounds to the edge of the support is put just inside it.
        return draws.clip(max(np.nextafter(low, high), low + 1e-100), np.nextafter(high, low))


def free_parameters(analysis: Analysis, registry: Registry) -> list[FreeParameter]:
    """Also refuses a prior or a fixed value that lies outside what its role allows."""
    allowed = _allowed_supports(analysis, registry)
    free, slices = [], analysis.slices()
    for parameter in analysis.parameters:
        limits = allowed.get(parameter.name)
        if parameter.fixed:
            if limits is not None:
                _check_fixed(parameter, limits)
            continue
        free.append(free_parameter(parameter, slices[parameter.name].start, registry))
        support = free[-1].support
        if limits and not (
            support.kind == limits.kind
            and limits.low <= support.low
            and support.high <= limits.high
        ):
            raise InputError(
                f"{parameter.prior} cannot be the prior of {parameter.name}, "
                f"which is {_describe(limits)}"
            )
    return free


def free_parameter(parameter: Parameter, start: int, registry: Registry) -> FreeParameter:
    prior, support = _look_up(parameter, registry)
    slot = Slot(
        start=start,
        size=parameter.size,
        kind=_KINDS[support.kind],
        low=support.low,
        high=support.high,
        log_density=compiled_entry(
            prior.log_density, [types.float64[::1]] * 2, f"the prior {prior.name!r}"
        ),
        arguments=arguments_of(parameter.prior),
    )
    return FreeParameter(parameter, support, prior, slot)


def fixed_values(analysis: Analysis) -> Floats:
    """A vector of values that has the fixed parameters', and NaN for the others."""
    values = [p.prior.arguments if p.fixed else [math.nan] * p.size for p in analysis.parameters]
    return np.array([value for group in values for value in group], float)


def arguments_of(prior: Distribution) -> Floats:
    return np.array(prior.arguments, float)


def _look_up(parameter: Parameter, registry: Registry) -> tuple[Prior, Support]:
    prior = registry.priors.get(parameter.prior.name)
    with blame(f"the prior {prior.name!r}"):
        try:
            return prior, prior.support(arguments_of(parameter.prior), parameter.size)
        except ValueError as error:
            raise InputError(f"the prior {parameter.prior} of {parameter.name}: {error}") from error


def _allowed_supports(analysis: Analysis, registry: Registry) -> dict[str, Support]:
    """A model's parameter may live wherever its default prior does."""
    allowed: dict[str, Support] = {}
    for partition in analysis.partitions:
        model = site_model(partition, registry)
        if model.base.datatype != partition.datatype:
            raise InputError(
                f"{model.name} is a model of {model.base.datatype} data, "
                f"but {partition.name} is {partition.datatype}"
            )
        by_role = dict(_HOST_ROLES)
        if partition.model.endswith(OTHER_FREQUENCIES):
            if "statefreq" not in partition.parameters or partition.datatype == "standard":
                raise InputError(f"the model {partition.model} needs a statefreq")
            by_role["statefreq"] = _PROPORTIONS
        defaults = model.parameters(partition)
        for default in defaults:
            name = partition.parameters.get(default.role)
            if name is None or analysis.parameter(name).size != default.size:
                raise InputError(
                    f"the model {model.name} needs a {default.role} of {default.size} values"
                )
            if not default.fixed:
                by_role[default.role] = _look_up(default, registry)[1]
        roles = {*by_role, *(default.role for default in defaults)}
        if unknown := sorted(partition.parameters.keys() - roles):
            raise InputError(f"the model {model.name} has no parameter {unknown[0]}")
        allowed |= {
            name: by_role[role] for role, name in partition.parameters.items() if role in by_role
        }
    return allowed | _clock_supports(analysis, registry)


def _clock_supports(analysis: Analysis, registry: Registry) -> dict[str, Support]:
    """A parameter that is fixed by default may only be fixed."""
    clock = analysis.tree.clock
    if clock is None:
        return {}
    defaults = registry.age_priors.get(clock.ages).parameters
    of_rates = () if clock.rates == STRICT else registry.rate_priors.get(clock.rates).parameters
    defaults += of_rates
    allowed = {clock.parameters["clockrate"]: Support("interval")}
    known = {*allowed, *(name for default in defaults for name in clock.names(default.role))}
    if unknown := sorted(role for role, name in clock.parameters.items() if name not in known):
        raise InputError(f"a {clock.rates} clock with {clock.ages} ages has no {unknown[0]}")
    for default in defaults:
        own = [analysis.parameter(name) for name in clock.names(default.role)]
        size = default.size * (1 + len(dict(clock.shifts).get(default.role, ())))
        sets = len(analysis.tree.branch_priors) if default in of_rates else 1
        if [parameter.size for parameter in own] not in ([size], [size * sets], [size] * sets):
            raise InputError(f"the clock needs a {default.role} of {size} values")
        for parameter in own:
            if default.fixed and not parameter.fixed:
                raise InputError(f"{parameter.name} must be fixed")
            allowed[parameter.name] = (
                Support("interval") if default.fixed else _look_up(default, registry)[1]
            )
    return allowed


def _check_fixed(parameter: Parameter, limits: Support) -> None:
    values = arguments_of(parameter.prior)
    if limits.kind == "simplex":  # on any scale; an exchangeability may be 0
        zeros_allowed = parameter.role not in ("statefreq", "ratemultiplier", "rateweights")
        valid = (
            np.isfinite(values).all()
            and values.max() > 0
            and (values.min() > 0 or (values.min() == 0 and zeros_allowed))
        )
    else:
        valid = ((limits.low <= values) & (values < limits.high)).all()
        valid &= parameter.role != "shape" or values.min() > 0
        valid &= limits.kind != "discrete" or (values % 1 == 0).all()
    if not valid:
        raise InputError(f"{parameter.name} cannot be {parameter.prior}: it is {_describe(limits)}")


def _describe(support: Support) -> str:
    if support.kind == "simplex":
        return "a set of positive proportions"
    if support.kind == "discrete":
        return f"a whole number below {support.high:g}"
    return f"between {support.low:g} and {support.high:g}"

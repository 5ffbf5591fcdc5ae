"""The nodes of a clock tree whose ages have priors: their limits, and ages that keep to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.constraints import with_place
from asmc_bridge.analysis.description import Calibration, Clock, Distribution, Parameter
from asmc_bridge.compiled.entry import Entry
from asmc_bridge.compiled.lookup import build_table
from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.clock.rules import NO_ANCHOR, AnchorTable
from asmc_bridge.model.parameters import INTERVAL, FreeParameter, Slot, free_parameter
from asmc_bridge.trees.split_keys import clade_keys, taxon_keys

ROOT = "root"
# How far, over the root's age, rounding in a file may have moved an age.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Anchor:
    """A calibration, with its prior looked up. That is `free` unless it is fixed or absent."""

    name: str
    taxa: tuple[int, ...]
    prior: Distribution | None
    location: Location | None
    free: FreeParameter | None
    low: float
    high: float

    @classmethod
    def of(cls, calibration: Calibration, registry: Registry) -> "Anchor":
        name, prior, location = calibration.name, calibration.prior, calibration.location
        if prior.name == "fixed":
            return cls(name, calibration.taxa, prior, location, None, *prior.arguments * 2)
        what = "the root's age" if name == ROOT else f"the age of {name}"
        free = free_parameter(Parameter(what, "treeage", 1, prior), 0, registry)
        if free.support.kind != "interval" or free.support.low < 0:
            raise InputError(f"{prior} cannot be the prior of {what}, which is positive", location)
        return cls(
            name, calibration.taxa, prior, location, free, free.support.low, free.support.high
        )

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """From its prior as it was stated; NaN if it has none."""
        if self.free:
            return self.free.draw(generator, count)[:, 0]
        return np.full(count, self.low if self.prior else math.nan)

    def __str__(self) -> str:
        return f"{self.prior} for {with_place(self.name, self.location)}"


class Anchors:
    """Making one refuses calibrations that no tree can meet.

    Attributes:
        all: The calibrated tips and clades, and last the root.
        keys: Those of their clades.
    """

    def __init__(self, clock: Clock, taxa: int, registry: Registry) -> None:
        everyone, self._taxa = tuple(range(taxa)), taxa
        stated = [*clock.dated_tips, *(c for c in clock.calibrations if len(c.taxa) > 1)]
        if clock.root_age:
            stated.append(Calibration(ROOT, everyone, clock.root_age, clock.root_location))
        self.all = [Anchor.of(c, registry) for c in sorted(stated, key=lambda c: len(c.taxa))]
        if not self.all or self.all[-1].taxa != everyone:
            self.all.append(Anchor(ROOT, everyone, None, None, None, 0.0, math.inf))
        self._least, self._most = _limits(self.all)
        tip_keys = taxon_keys(taxa + 1)[1:]
        self.keys = np.array([np.bitwise_xor.reduce(tip_keys[list(a.taxa)]) for a in self.all])

    @property
    def root(self) -> Anchor:
        return self.all[-1]

    @property
    def fix_every_age(self) -> bool:
        clades = sum(len(anchor.taxa) > 1 for anchor in self.all)
        return clades == self._taxa - 1 and all(a.low == a.high for a in self.all)

    def table(self) -> AnchorTable:
        keys, slots = build_table(self.keys)
        places = np.full(len(keys), NO_ANCHOR)
        places[slots] = range(len(slots))
        clades = [anchor for anchor in self.all[:-1] if len(anchor.taxa) > 1]
        return AnchorTable(
            slots=[anchor.free.slot if anchor.free else _bare_slot(anchor) for anchor in self.all],
            least=self._least,
            most=self._most,
            keys=keys,
            places=places,
            fixed_ages=np.array([a.low for a in clades if a.low == a.high], float),
        )

    def of_tips(self) -> Ints:
        """Each node's anchor, as far as that is the same in every tree."""
        found = np.full(2 * self._taxa, NO_ANCHOR)
        for index, anchor in enumerate(self.all):
            if len(anchor.taxa) == 1:
                found[anchor.taxa[0] + 1] = index
        return found

    def some_ages(
        self, generator: np.random.Generator, parents: NDArray[np.int32], depths: Floats
    ) -> Floats:
        """Ages that the calibrations allow on a particle's topology.

        Args:
            depths: Ages that the tree would have if nothing were dated. The other nodes keep their
                shares of their parents' ages, as far as the anchors leave them room.
        """
        anchors, root = self._in(parents), len(parents) - 1
        floors = np.zeros(root + 1)
        for node in range(1, root + 1):
            if node in anchors:
                floors[node] = self._some_age(generator, anchors[node], floors[node], depths[node])
            if node < root:
                floors[parents[node]] = max(floors[parents[node]], floors[node])
        ages = floors.copy()
        for node in range(root - 1, self._taxa, -1):
            if node not in anchors:
                share = depths[node] / depths[parents[node]]
                ages[node] += share * (ages[parents[node]] - floors[node])
        return ages

    def round_off(self, parents: NDArray[np.int32], ages: Floats) -> None:
        """Put the ages that lie just outside their limits, or on them, just inside."""
        slack = _ROUNDING * ages[-1]
        for node, index in self._in(parents).items():
            low, high = self.all[index].low, self.all[index].high
            if low - slack <= ages[node] <= high + slack:
                margin = 1e-12 * min(high - low, ages[-1])
                ages[node] = min(max(ages[node], low + margin), high - margin)
        for tip in np.flatnonzero(self.of_tips()[: self._taxa + 1] == NO_ANCHOR):
            ages[tip] *= abs(ages[tip]) > slack

    def _in(self, parents: NDArray[np.int32]) -> dict[int, int]:
        """The anchor of each node that has one."""
        indices = {key: index for index, key in enumerate(self.keys.tolist())}
        keys = enumerate(clade_keys(parents[None])[0].tolist())
        return {node: indices[key] for node, key in keys if node and key in indices}

    def _some_age(
        self, generator: np.random.Generator, index: int, floor: float, depth: float
    ) -> float:
        anchor, most = self.all[index], self._most[index]
        age = float(anchor.draw(generator, 1)[0])
        if anchor.low == anchor.high or floor < age < most:
            return age
        floor = max(floor, self._least[index])
        room = most - floor if most < math.inf else floor or depth
        return float(floor + generator.uniform(0.1, 0.9) * room)


def _limits(anchors: Sequence[Anchor]) -> tuple[Floats, Floats]:
    least, most = np.array([(a.low, a.high) for a in anchors], float).T.copy()
    for outer, clade in enumerate(anchors):
        if len(clade.taxa) == 1:
            continue
        if clade.high == 0:
            raise InputError(f"no tree meets {clade}: a clade is older than its tips")
        members = set(clade.taxa)
        for inner, part in enumerate(anchors[:outer]):
            if members.issuperset(part.taxa):
                if part.low >= clade.high:
                    raise InputError(
                        f"no tree meets both {part} and {clade}: the first is inside the second, "
                        "so it must be able to be younger"
                    )
                least[outer] = max(least[outer], part.low)
                most[inner] = min(most[inner], clade.high)
    return least, most


def _bare_slot(anchor: Anchor) -> Slot:
    return Slot(
        start=0,
        size=1,
        kind=INTERVAL,
        low=anchor.low,
        high=anchor.high,
        log_density=Entry(0),
        arguments=np.zeros(0),
    )

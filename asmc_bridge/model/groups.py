"""Sorts the free parameters into those that subsets share, and those that one has to itself.

Given the tree and the shared ones, the subsets' own are independent. So the reference fits each
group by itself, and a move on one costs only that subset's likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from asmc_bridge.analysis.description import Analysis, Partition
from asmc_bridge.model.parameters import DISCRETE, FreeParameter


@dataclass(frozen=True)
class Group:
    """Some of the free parameters, by their places among them.

    Attributes:
        given: The shared values that bear on the subset, each as a parameter and a value.
        partition: The subset's place among the partitions.
        branch_set: The branch lengths that it has to itself, if any.
    """

    parameters: tuple[int, ...]
    given: tuple[tuple[int, int], ...] = ()
    partition: int | None = None
    branch_set: int | None = None


def values_read(analysis: Analysis) -> list[set[int]]:
    """For each partition, the values that its process is made from."""
    slices, earlier = analysis.slices(), dict[str, int]()

    def of(partition: Partition) -> set[int]:
        read: set[int] = set()
        for role, name in partition.parameters.items():
            values = range(slices[name].start, slices[name].stop)
            if role == "ratemultiplier":  # it has a value for each partition that shares it
                place = earlier[name] = earlier.get(name, -1) + 1
                values = values[place : place + 1]
            read.update(values)
        return read

    return [of(partition) for partition in analysis.partitions]


def group_parameters(analysis: Analysis, free: Sequence[FreeParameter]) -> list[Group]:
    """The shared group comes first. With one partition, it is the only one."""
    partitions = analysis.partitions
    users: dict[str, set[int]] = {parameter.parameter.name: set() for parameter in free}
    for number, partition in enumerate(partitions):
        for name in users.keys() & partition.parameters.values():
            users[name].add(number)
    own: dict[int, list[int]] = {}
    shared: list[int] = []
    for index, using in enumerate(users.values()):
        alone = len(using) == 1 < len(partitions)
        (own.setdefault(min(using), []) if alone else shared).append(index)

    # What no partition reads, such as a clock's rate, bears on them all through the tree.
    candidates = [
        (index, value, not users[free[index].parameter.name])
        for index in shared
        for value in range(free[index].place.start, free[index].place.stop)
        if free[index].slot.kind != DISCRETE
    ]
    read, sets = values_read(analysis), [partition.branch_set for partition in partitions]
    return [Group(tuple(shared))] + [
        Group(
            tuple(parameters),
            tuple((i, value) for i, value, of_tree in candidates if of_tree or value in read[n]),
            n,
            sets[n] if sets.count(sets[n]) == 1 else None,
        )
        for n, parameters in sorted(own.items())
    ]

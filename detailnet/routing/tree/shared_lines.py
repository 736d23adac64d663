"""Groups of settlements that can pay for their lines only together."""

import numpy as np

from detailnet.core.arrays import Bools, Ints
from detailnet.core.batches import Mapper
from detailnet.routing.tree.forest import NONE
from detailnet.routing.tree.greedy import OneAtATime
from detailnet.routing.tree.group_proposals import Group, Proposer, prune
from detailnet.routing.tree.growth import Branch

ROUNDS = 3
REDRAWS = 4
MISSES = 2  # no line is tried beyond more members in a row that could not be connected
LEEWAY = 1.5  # how much dearer than proposed a member's line may turn out
STEPPING_STONE = 0.3  # a member that pays less of its own line is not worth a detour


def share_lines(extension: OneAtATime, map_batches: Mapper) -> list[Ints]:
    """Add groups to a finished one-at-a-time extension, and return the targets of each.

    A group is built only if its lines cost no more than its budgets, and nothing built before is
    taken away, so the total cost can only fall.
    """
    growth = extension.growth
    groups: list[Ints] = []
    tried: set[bytes] = set()
    proposer = Proposer(growth, extension.search.wave, map_batches)
    for _ in range(ROUNDS):
        before = len(groups)
        for group in proposer.groups():
            if (members := group.targets.tobytes()) in tried:
                continue
            tried.add(members)
            first = len(growth.branches)
            _try(extension, group)
            if len(growth.branches) > first:
                groups.append(np.array([branch.target for branch in growth.branches[first:]]))
                for branch in growth.branches[first:]:
                    extension.announce(branch)
        if len(groups) == before:
            break
        extension.run()
    return groups


def _try(extension: OneAtATime, group: Group) -> None:
    """Build a group straight to its richer members, or else through all of them, if that pays."""
    richer = extension.growth.budget_m[group.targets] >= STEPPING_STONE * group.line_m
    if not _build_paying(extension, group, richer) and not richer.all():
        _build_paying(extension, group, np.ones_like(richer))


def _build_paying(extension: OneAtATime, group: Group, chosen: Bools) -> bool:
    """Draw the chosen members' lines, and again without those who cost more than they bring."""
    growth, first = extension.growth, len(extension.growth.branches)
    for redraws_left in range(REDRAWS, -1, -1):
        branches = _build(extension, group, chosen)
        targets = np.array([branch.target for branch in branches], np.int64)
        worth_m = growth.budget_m[targets] - [branch.charged_m for branch in branches]
        kept = prune(_parents(branches), worth_m)[0] != NONE
        if branches and worth_m.sum() >= 0 and (kept.all() or not redraws_left):
            return True
        while len(growth.branches) > first:
            growth.take_back()
        if not kept.any():
            break
        chosen = np.isin(group.targets, targets[kept])
    return False


def _build(extension: OneAtATime, group: Group, chosen: Bools) -> list[Branch]:
    """Connect the chosen members in turn at whatever they cost, short of a hopeless detour."""
    growth, branches = extension.growth, []
    line_m, misses = group.line_m.copy(), np.zeros(len(chosen), np.int64)
    built = np.zeros(len(chosen), bool)
    all_m = growth.budget_m[group.targets[chosen]].sum()
    for member, (target, parent) in enumerate(zip(group.targets, group.parent, strict=True)):
        if parent != NONE and not built[parent]:
            line_m[member] += line_m[parent]
            misses[member] = misses[parent] + (1 if chosen[parent] else 0)
        if chosen[member] and misses[member] <= MISSES and growth.is_waiting(target):
            guess_m = line_m[member] * LEEWAY + growth.surface.cell_m
            funds_m = min(guess_m + growth.budget_m[target], all_m)
            if branch := extension.search.nearest(target, funds_m, guess_m):
                branches.append(branch)
        built[member] = growth.connected[target]
    return branches


def _parents(branches: list[Branch]) -> Ints:
    """For each branch, the place of the one from which it starts; NONE if that is not listed."""
    place_of: dict[int, int] = {}
    parents = np.empty(len(branches), np.int64)
    for place, branch in enumerate(branches):
        parents[place] = place_of.get(branch.start, NONE)
        place_of.update(dict.fromkeys(branch.sources.tolist(), place))
    return parents

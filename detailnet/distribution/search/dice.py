"""Random numbers for kernels, whose state is one field of a record."""

from typing import Protocol

from detailnet.core.jit.decorators import inlined

MULTIPLIER, INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's, for 64 bits
RANDOM_BITS = 31  # the highest of the state, as the lowest repeat soon


class HasDice(Protocol):
    dice: int


@inlined
def chance(owner: HasDice) -> float:
    """Draw a number from 0 up to 1, by a 64-bit linear congruence."""
    owner.dice = owner.dice * MULTIPLIER + INCREMENT
    return ((owner.dice >> (64 - RANDOM_BITS)) & ((1 << RANDOM_BITS) - 1)) / (1 << RANDOM_BITS)


@inlined
def pick(owner: HasDice, choices: int) -> int:
    return int(chance(owner) * choices)

"""A small generator (splitmix64) whose state the caller owns, so that runs repeat and threads do not interfere."""

from functools import lru_cache

import numpy as np

from bqpbb.jit.arrays import RandomState, Spins
from bqpbb.jit.kernel import inlined, kernel


def new_state(seed: int, *stream: int) -> RandomState:
    return np.array([_first_state(seed, *stream)], np.uint64)


@lru_cache(256)
def _first_state(*entropy: int) -> int:
    return int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])


@inlined
def random_bits(state: RandomState) -> int:
    """32 random bits."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed >> np.uint64(32))  # type: ignore[return-value]


@inlined
def random_below(state: RandomState, limit: int) -> int:
    return (random_bits(state) * limit) >> 32


@inlined
def random_bell(state: RandomState) -> float:
    """Close to a standard normal: the centred sum of four random bytes."""
    bits = random_bits(state)
    return ((bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24) - 510) / 147.8


def generator_from(state: RandomState) -> np.random.Generator:
    """For the choices that Python makes."""
    return np.random.default_rng([int(state[0]), 1])


def random_spins(size: int, state: RandomState) -> Spins:
    _draw_spins(spins := np.empty(size, np.int8), state)
    return spins


@kernel
def _draw_spins(spins: Spins, state: RandomState) -> None:
    for vertex in range(len(spins)):
        spins[vertex] = 1 - 2 * (random_bits(state) & 1)

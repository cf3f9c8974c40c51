"""Branch and bound on bit sets, for a model that is conflicts and linear profits: a stable set of most weight."""

from bqpbb.methods.stable_sets.method import StableSets

__all__ = ["StableSets"]

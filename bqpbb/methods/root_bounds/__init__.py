"""Classical bounds that cost little, so that no run reports a weaker one."""

from bqpbb.methods.root_bounds.rival import ROOT_BOUNDS

__all__ = ["ROOT_BOUNDS"]

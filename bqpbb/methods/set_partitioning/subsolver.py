"""List the patterns, price the items, and seek a cover among ever dearer patterns."""

from abc import abstractmethod

import numpy as np

from bqpbb.jit.arrays import Ints
from bqpbb.memory import affordable
from bqpbb.methods.set_partitioning import tuning
from bqpbb.methods.set_partitioning.bins import Partitioning, partitioning_into_bins
from bqpbb.methods.set_partitioning.clusters import partitioning_into_clusters
from bqpbb.methods.set_partitioning.cover import DEPTH, WORK, chosen_places, new_cover, seek
from bqpbb.methods.set_partitioning.listing import COST, COVER, MEMBERS, Listing
from bqpbb.methods.set_partitioning.prices import MOST_EXCESS, most_cost, priced
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, State, fingerprint_of, fits
from bqpbb.search.subsolver import NO_MODEL, PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _partitioning(block: Block) -> Partitioning | None:
    assert block.model
    return partitioning_into_bins(block.grouped) or partitioning_into_clusters(block.model)


def _estimate(block: Block) -> Estimate | Declined:
    if not block.model:
        return NO_MODEL
    if block.size > tuning.MOST_VARIABLES:
        return Declined("the block is too large")
    return Estimate(delay=tuning.WAIT)


class _PartitioningNode(Node):
    """Each kind holds the whole block, does one stage, and has the next stage as its child."""

    subsolver, is_on_model = "set_partitioning", True

    def explore(self, context: Context) -> Children:
        if not (partitioning := self.block.derived(_partitioning)):
            return context.give_up(self, "the model does not share few items out among bins or clusters")
        fingerprint = fingerprint_of(*(array for bin_ in partitioning.bins for array in (bin_.weights, bin_.items)))
        if not fits(self.state, fingerprint):
            context.revise(Estimate(delay=tuning.WAIT, shares=tuning.SHARES))
            return [ListingNode(self.block, self.bound, {"fingerprint": fingerprint})]
        return (yield from self._work(partitioning, context))

    @abstractmethod
    def _work(self, partitioning: Partitioning, context: Context) -> Children: ...


class ListingNode(_PartitioningNode):
    """Its state has the patterns so far, where those of each finished bin end, and the progress in the next bin."""

    kind = "patterns"

    def _work(self, partitioning: Partitioning, context: Context) -> Children:
        state, fingerprint = self.state, {"fingerprint": self.state["fingerprint"]}
        found, ends = [state.get("patterns", np.zeros((3, 0), np.int64))], list(state.get("ends", ()))
        room = int(state.get("room", affordable(tuning.MOST_PATTERNS * tuning.PATTERN_BYTES) / tuning.PATTERN_BYTES))

        def listed() -> State:
            found[:] = [np.concatenate(found, axis=1)]
            return fingerprint | {"patterns": found[0], "ends": np.array(ends, np.int64), "room": np.array(room)}

        for bin_ in partitioning.bins[len(ends) :]:
            listing, state = Listing(bin_, state), {}
            context.keep_progress(lambda: setattr(self, "state", listed() | listing.progress()))  # noqa: B023
            while listing.depth >= 0:
                patterns, work = listing.advance()
                found.append(patterns)
                room -= patterns.shape[1] + int(work) // tuning.WORK_PER_ROOM
                if room < 0 or listing.depth > tuning.MOST_MEMBERS:
                    return context.give_up(self, "there are too many patterns")
                yield work
            ends.append(sum(patterns.shape[1] for patterns in found))
        return [PricingNode(self.block, self.bound, listed())]


class PricingNode(_PartitioningNode):
    """Its state has all the patterns, and those that have joined the linear program so far."""

    kind = "prices"

    def _work(self, partitioning: Partitioning, context: Context) -> Children:
        state = {name: self.state[name] for name in ("fingerprint", "patterns", "ends")}
        patterns, rows = state["patterns"], [self.state["rows"]] if len(self.state.get("rows", ())) else []
        context.keep_progress(
            lambda: setattr(self, "state", state | {"rows": np.concatenate(rows or [np.zeros(0, int)])})
        )
        unit = int(np.abs(patterns[COST]).max(initial=0)) // most_cost(partitioning.items) + 1
        costs = patterns[COST] // unit  # Rounding down keeps the bound valid.
        total, excesses, resolution, prices = yield from priced(patterns[COVER], costs, partitioning.items, rows)
        scales = np.array([total, resolution, unit])
        state |= {"excesses": excesses, "scales": scales, "prices": prices * (unit / resolution / 2)}
        return [CoverNode(self.block, self.bound, state)]


class CoverNode(_PartitioningNode):
    """It seeks a cover in passes. Each rules out all covers with less excess than the cheapest pattern left out of it.

    Its state has the priced patterns, and may have the progress of a pass.
    """

    kind = "cover"

    def _work(self, partitioning: Partitioning, context: Context) -> Children:
        priced_state = {name: array for name, array in self.state.items() if name not in ("pass", "path", "at")}
        patterns, excesses = self.state["patterns"], self.state["excesses"]
        total, resolution, unit = self.state["scales"].tolist()
        candidates, kept_below, ceiling = tuning.FIRST_CANDIDATES, 0, context.cutoff
        if is_resumed := "pass" in self.state:
            candidates, kept_below, ceiling = self.state["pass"].tolist()
        reach, work = 0, tuning.REPLAYED_PATTERN_WORK * (len(excesses) + tuning.LISTED_AT_ONCE)

        def claim(bound: int) -> None:
            why = partitioning.witness(bound, self.state["prices"], work) if context.steps.certifying else None
            context.bound(self, bound, why)

        def excess_below(energy: int) -> int:
            """Any cover of a lower energy has less excess than this."""
            return min((-((partitioning.constant - energy) // unit) - 1) * resolution + 1 - total, MOST_EXCESS)

        def record() -> None:
            progress = {"pass": np.array([candidates, kept_below, ceiling]), "path": cover.path, "at": cover.state}
            self.state = priced_state | {name: array.copy() for name, array in progress.items()}

        while reach < excess_below(ceiling := min(ceiling, context.cutoff)):
            claim(partitioning.constant - unit * ((-total - reach) // resolution))
            reach = int(np.partition(excesses, candidates)[candidates]) if candidates < len(excesses) else MOST_EXCESS
            kept_below = kept_below if is_resumed else max(min(reach, excess_below(ceiling)), 0)
            kept = np.flatnonzero(excesses < kept_below)
            cover, ranked = new_cover(patterns[COVER, kept], excesses[kept], partitioning.items)
            if is_resumed:
                cover.path[:], cover.state[:] = self.state["path"], self.state["at"]
            context.keep_progress(record)
            yield tuning.SORTING_WORK * len(kept) + tuning.PRICING_WORK * len(excesses)
            while cover.state[DEPTH] >= 0:
                ceiling = min(ceiling, context.cutoff)
                if seek(cover, max(min(reach, excess_below(ceiling)), 0), int(tuning.SLICE_WORK / tuning.COVER_WORK)):
                    energy = self._offer(partitioning, kept[ranked[chosen_places(cover)]], context)
                    ceiling = ceiling if context.steps.listing else min(ceiling, energy)
                work += (of_slice := tuning.COVER_WORK * float(cover.state[WORK]) + tuning.CALL_WORK)
                yield of_slice
            candidates, is_resumed = candidates * tuning.CANDIDATE_GROWTH, False
        claim(ceiling)
        return []

    def _offer(self, partitioning: Partitioning, chosen: Ints, context: Context) -> int:
        """Offer the point of these patterns, and return its energy in the model."""
        patterns, bins = self.state["patterns"], np.searchsorted(self.state["ends"], chosen, "right").tolist()
        members = [np.flatnonzero(bits >> np.arange(tuning.MOST_BITS) & 1) for bits in patterns[MEMBERS, chosen]]
        context.offer_of_model(partitioning.spins([*zip(bins, members, strict=True)]))
        return partitioning.constant + int(patterns[COST, chosen].sum())


SET_PARTITIONING = Subsolver(
    ListingNode.subsolver,
    Role.CONCURRENT,
    estimate=_estimate,
    root=ListingNode,
    nodes=(ListingNode, PricingNode, CoverNode),
    can=Capability.LIST | Capability.CERTIFY | PORTABLE,
    stats_name="patterns",
)

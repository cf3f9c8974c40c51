"""Which blocks are eliminated, and the nodes that seek an order and fill its tables."""

import math

import numpy as np

from bqpbb.memory import require_memory
from bqpbb.methods.elimination import tuning
from bqpbb.methods.elimination.orders import cheapest_order
from bqpbb.problem.spins.graph import edge_count
from bqpbb.representations.witnesses import Witness
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node, State, fingerprint_of, fits
from bqpbb.search.subsolver import NOT_UNCONSTRAINED, PORTABLE, Capability, Declined, Estimate, Role, Subsolver
from bqpbb.treewidth.greedy import all_but_the_hub
from bqpbb.treewidth.plan import Plan, Tables, entry_bytes_for
from bqpbb.treewidth.solving import Elimination, replay_work


def _estimate(block: Block) -> Estimate | Declined:
    """It knows its work only once it has an order. On a small or dense block the others are quicker."""
    if not block.is_unconstrained:
        return NOT_UNCONSTRAINED
    if block.size > tuning.VARIABLES[1] or edge_count(block.graph) > tuning.MOST_EDGES_PER_VERTEX * block.size:
        return Declined("the block is too large or too dense")
    is_sparse = block.size >= tuning.VARIABLES[0] and 2 * edge_count(block.graph) <= tuning.MOST_FILL * block.size**2
    return Estimate(delay=tuning.FIRST_WAIT if is_sparse else math.inf, shares=tuning.ORDERING_SHARES)


class OrderNode(Node):
    """It seeks an order for the vertices that are `free`, while the others have their `spins`."""

    subsolver, kind = "elimination", "order"

    def explore(self, context: Context) -> Children:
        block, graph = self.block, self.block.graph
        if self.state:
            spins, vertices = self.state["spins"], (yield from cheapest_order(graph, *[self.state["free"]] * 2))
        else:
            spins, vertices = np.ones(block.size, np.int8), (yield from cheapest_order(graph, all_but_the_hub(graph)))
        if vertices is None:
            return context.give_up(self, "it has found no order of a low enough width")
        elimination = Elimination(graph, vertices)
        if not self.state:
            delay = max(min(elimination.work, tuning.EVEN_WAIT), tuning.WAITED_SHARE * elimination.work)
            context.revise(Estimate(delay=delay, work=elimination.work, is_serial=True, uses_all_threads=True))
        conditioned = np.array(elimination.conditioned, np.int64)
        state = {
            "spins": spins,
            "order": vertices[~np.isin(vertices, conditioned)],
            "memory": np.array(elimination.memory),
        }
        return [PassNode(block, self.bound, state | {"conditioned": conditioned})]


def _last_plan(context: Context) -> dict[bytes, Plan]:
    return {}


class PassNode(Node):
    """One pass along its order gives its optimum. If that point is wanted, its child recovers the rest of it.

    It first branches on the `conditioned` vertices, which the order leaves out since the tables would not fit.
    Its state may hold the tables of an unfinished pass. On a cluster, two halves of a pass run as a pair of nodes.
    """

    subsolver, kind = "elimination", "pass"

    def explore(self, context: Context) -> Children:
        block, state = self.block, self.state
        task = {name: state[name] for name in ("spins", "order", "memory")}
        if len(state.get("conditioned", ())):
            hub = np.setdiff1d(np.arange(block.size), np.append(state["order"], state["conditioned"]))[0]
            pair = 2 * state["conditioned"][0], 2 * hub + (state["spins"][hub] < 0)
            context.branch(Witness("branch", lambda: [pair], parts=2))
            return [self._case(spin) for spin in (-1, 1)]
        plan, half = self._plan(context), {"half": state["half"]} if "half" in state else {}
        if context.steps.distributed and "conditioned" in state and (halves := plan.halves()):
            ranges = [(0, halves[0]), halves]
            return [PassNode(block, self.bound, task | {"half": np.array(steps)}) for steps in ranges]
        tables, fingerprint = Tables(plan, state["spins"]), fingerprint_of(plan.buckets.vertices, *plan.layout)
        if fits(state, fingerprint):
            tables.resume(state)
        elif "fingerprint" in state:
            return context.give_up(self, "its tables were laid out for other memory")

        def progress() -> State:
            return task | half | tables.progress() | {"fingerprint": fingerprint}

        context.keep_progress(lambda: setattr(self, "state", progress()))
        work = 0.0
        for batch in tables.batches(*state["half"].tolist() if half else ()):
            context.run_jobs(batch.jobs)
            tables.is_done[batch.steps] = True
            if (work := work + batch.work) > tuning.SLICE_WORK:
                yield work
                work = 0.0
        context.count(work)
        if half:
            return [PassNode(block, self.bound, progress() | {"is_finished": np.ones(1, bool)})]
        least, spins = tables.optimum()
        work = replay_work(plan, block.graph)
        context.bound(self, least, Witness("elimination", lambda: [state["order"], [least]], work=work))
        if not len(plan.untraced):
            context.offer(spins)
        if least >= context.cutoff or not len(plan.untraced):
            return []
        return [OrderNode(block, self.bound, {"spins": spins, "free": plan.untraced})]

    @property
    def pair(self) -> bytes | None:
        if "is_finished" not in self.state:
            return None
        return fingerprint_of(self.state["spins"], self.state["order"]).tobytes()

    def joined(self, other: Node) -> Node:
        first, second = self.state, other.state
        state = {name: first[name] for name in ("spins", "order", "memory", "fingerprint")}
        state |= {"is_done": first["is_done"] | second["is_done"], "leads": first["leads"] + second["leads"]}
        state |= {name: np.concatenate((first[name], second[name])) for name in ("steps", "tables")}
        if not fits(second, first["fingerprint"]):
            state["fingerprint"] = np.zeros(0, np.uint8)
        (node := PassNode(self.block, self.bound, state)).number = self.number
        return node

    def _case(self, spin: int) -> Node:
        spins, conditioned = self.state["spins"].copy(), self.state["conditioned"]
        spins[conditioned[0]] = spin
        return PassNode(self.block, self.bound, self.state | {"spins": spins, "conditioned": conditioned[1:]})

    def _plan(self, context: Context) -> Plan:
        graph, vertices, plans = self.block.graph, self.state["order"], context.kept(_last_plan)
        if (key := vertices.tobytes() + self.state["memory"].tobytes()) not in plans:
            plans.clear()
            plans[key] = Plan(graph, vertices, entry_bytes_for(graph, vertices), float(self.state["memory"]))
        require_memory(plans[key].bytes / 2)  # The order was planned for what could be spared, with room to change.
        return plans[key]


ELIMINATION = Subsolver(
    OrderNode.subsolver, Role.CONCURRENT, _estimate, OrderNode, (OrderNode, PassNode), Capability.CERTIFY | PORTABLE
)

"""Which blocks the search for stable sets takes."""

from bqpbb.jit.random import new_state
from bqpbb.methods.stable_sets import tuning
from bqpbb.methods.stable_sets.colouring import STEPS, new_stack, probe
from bqpbb.methods.stable_sets.graph import conflict_graph, greedy_profit
from bqpbb.methods.stable_sets.node import StableNode, all_free, begin
from bqpbb.representations.witnesses import Witness
from bqpbb.search.block import Block
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Replay, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    """Random paths through its tree give Knuth's estimate of its size."""
    if not block.model or not (graph := block.derived(conflict_graph)):
        return Declined("the model is not conflicts and linear costs alone")
    stack, random, values = new_stack(graph.vertices), new_state(0, 0), all_free(graph)
    most = tuning.MOST_SECONDS * 1e9 / graph.step_work
    needed = graph.needed(block.cutoff) if block.cutoff < block.no_point else greedy_profit(graph)
    estimates, work = list[float](), 0.0
    while len(estimates) < tuning.PROBES and work < tuning.PROBED_WORK:
        begin(graph, stack, values)
        estimates.append(probe(graph.vertices, stack, needed, most * tuning.PROBES, random))
        work += graph.step_work * stack.state[STEPS] + tuning.PROBE_WORK
    steps = sum(estimates) / len(estimates)
    return Estimate(steps * graph.step_work * 1e-9) if steps < most else Declined("its tree would be too large")


def _replay(block: Block, bound: int, work: float) -> Replay:
    graph = block.derived(conflict_graph)
    assert graph
    literals = 2 * graph.variables + (graph.unchosen[graph.variables] < 0)
    return Replay([Witness("colouring", lambda: [literals, bound], work=work + tuning.PROBED_WORK)])


STABLE_SETS = Subsolver(
    StableNode.subsolver,
    Role.MAIN,
    _estimate,
    StableNode,
    nodes=(StableNode,),
    can=Capability.LIST | Capability.CERTIFY | PORTABLE,
    replay=_replay,
    counters=("closed_by_colouring",),
)

"""The unit of work, for a thread and for a cluster's worker alike: some subtrees, and a budget."""

import math
from collections.abc import Collection
from typing import NamedTuple

from bqpbb.jit.clock import now
from bqpbb.jit.effort import charged_to
from bqpbb.jit.stopping import Stopped
from bqpbb.search import tuning
from bqpbb.search.node import Node, Record
from bqpbb.search.tree.forecast import Lesson, lesson_of
from bqpbb.search.worker import Worker


class Task(NamedTuple):
    roots: list[Node]  # the last is explored first
    most_nodes: int


class Step(NamedTuple):
    """One explored node. A task numbers its roots from 0, and then all children as they arise."""

    number: int
    record: Record  # its part of the certificate
    children: int
    lesson: Lesson | None


class Outcome(NamedTuple):
    """New incumbents are not listed: they have been offered to their blocks."""

    steps: list[Step]
    open_nodes: list[tuple[int, Node]]
    work: float = 0.0
    methods: Collection[str] = ()  # the names of those that explored the nodes
    lacks_memory: bool = False  # whether that is why the last of the open nodes was not explored


def carry_out(task: Task, worker: Worker, seconds: float = math.inf) -> Outcome:
    """Dive until the subtrees are closed, the budget is spent or the run is stopped."""
    stack, steps = list(enumerate(task.roots)), list[Step]()
    methods, lacks_memory = set[str](), False
    numbered, deadline, earlier_work = len(stack), now() + seconds, worker.total_work
    while stack and len(steps) < task.most_nodes and not (steps and now() > deadline):
        number, node = stack[-1]
        try:
            worker.spend(node.block, tuning.NODE_WORK)
            if node.bound >= node.block.target:
                node.block.discard(node.bound)
                stack.pop()
                continue
            methods.update(node.methods)
            with charged_to(node.methods[0]):
                children = node.explore(worker)
        except Stopped:
            break
        except MemoryError:
            lacks_memory = True
            break
        stack[-1:] = enumerate(children, numbered)
        steps.append(Step(number, node.record(worker), len(children), lesson_of(node, children)))
        numbered += len(children)
    return Outcome(steps, stack, worker.total_work - earlier_work, methods, lacks_memory)

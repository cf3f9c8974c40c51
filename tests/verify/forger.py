"""A forger for every rule. It takes true steps from small runs, and changes several fields and the problem at once.

Whatever a rule then accepts is held against enumeration. An inference that is false would prove a false claim, since
the checker could close all its parts by enumeration too.
"""

import inspect
import math
import sys
import tempfile
import textwrap
import zlib
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from bqpbb import solve, verify
from bqpbb.verify import ledger
from bqpbb.verify.core.node import Model, Node
from bqpbb.verify.core.step import Fields, Found
from bqpbb.verify.reader import Rejected
from tests.verify.runs import RUNS

MOST_CLASSES, STEPS_PER_RULE = 17, 12
ON_A_FORM = ("tangent", "lattice")  # These rest on an `integers` step, which is forged along with them.


class TrueStep(NamedTuple):
    tag: str
    node: Node
    fields: list
    form_step: "TrueStep | None" = None


def classes_of(node):
    return len(np.unique(node.ties >> 1))


def least_energy(node):
    """Enumerate, with nothing of the checker but its arrays."""
    if node is None:
        return math.inf
    places, model = np.unique(node.ties >> 1, return_inverse=True)[1], node.model
    codes = np.arange(1 << places.max(), dtype=np.int32)
    spins = (1 - 2 * (codes >> places[:, None] & 1 ^ node.ties[:, None] & 1)).astype(np.int8)
    for row, (lower, upper) in enumerate(zip(model.rows.lower, model.rows.upper, strict=True)):
        tails, heads, weights = (column[model.rows.owners == row] for column in model.rows[1:4])
        sums = weights @ (spins[tails] * spins[heads])
        spins = spins[:, (lower <= sums) & (sums <= upper)]
    _, tails, heads, weights, _, (side,) = model.objective
    return int((weights @ (spins[tails] * spins[heads])).min()) - int(side) if spins.size else math.inf


@cache
def true_steps():
    """Return the steps of each rule that are small enough, from all runs in turn."""
    by_run, forms = defaultdict(lambda: defaultdict(list)), {}

    def recording(tag, rule):
        def recorded(node, fields):
            step = TrueStep(tag, node, fields.left[::-1], forms[id(node.model.form)] if tag in ON_A_FORM else None)
            inference = rule(node, fields)
            if tag == "integers":
                forms[id(form := inference.parts[0].model.form)] = step
                forms[-id(form)] = form  # It stays alive, so that its id is not used again.
            elif node.model.size > 2 and classes_of(node) <= MOST_CLASSES:
                by_run[tag][name].append(step)
            return inference

        return recorded

    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
        for tag, rule in ledger.RULES.items():
            patch.setitem(ledger.RULES, tag, recording(tag, rule))
        for name, run in RUNS.items():
            with pytest.MonkeyPatch.context() as settings:
                problems, options = run(settings)
                for problem in problems:
                    solve(problem, certificate=Path(folder, "proof"), **options)
                    assert (verdict := verify(problem, Path(folder, "proof"), threads=1)), (name, verdict)
    chosen = {}
    for tag, runs in by_run.items():
        each = -(-STEPS_PER_RULE // len(runs))
        chosen[tag] = [step for steps in runs.values() for step in steps[:: -(-len(steps) // each)]]
    return chosen | {"integers": [step for tag in ON_A_FORM for step in chosen.get(tag, ())]}


def changed(field, random):
    """Return the field with a change of the kind that might help a lie."""
    field, way = field.ravel().astype(float if field.dtype.kind == "f" else np.int64), random.integers(8)
    if not len(field):
        return field if field.dtype.kind == "f" else random.integers(8, size=random.integers(3))
    some = random.integers(len(field), size=1 + random.integers(3))
    if field.dtype.kind == "f":
        places = some if way % 2 else slice(None)
        field[places] *= random.choice([-1, 0, 0.5, 0.9, 1.1, 2, 1e3, 1e-9, 1e60])
    elif way < 2:
        field[some] ^= 1
    elif way < 4:
        field[some] += random.choice([-1, 1, 1]) * random.choice([1, 2, 1 + abs(int(field[some[0]])) // 4, 2**20])
    elif way < 6:
        field[some] = random.integers(field.min(), field.max() + 1, len(some))
    elif way == 6:
        field[some] = field[some[::-1]]
    else:
        return np.delete(field, slice(some[0] & -2, (some[0] & -2) + 2)) if random.integers(2) else np.tile(field, 2)
    return field


def other_problem(node, random):
    """Return the node with other weights, looser rows or fewer ties, so that a true step may no longer hold for it."""
    objective, rows, ties, way = node.model.objective, node.model.rows, node.ties, random.integers(8)
    if way < 3 and len(objective.weights):
        is_changed = random.random(len(objective.weights)) < random.choice([0.05, 0.3])
        size = np.abs(objective.weights).max() if way else int(np.median(np.abs(objective.weights)))
        weights = objective.weights + is_changed * 2 * random.integers(-size // 2, size // 2 + 1, len(is_changed))
        objective = objective._replace(weights=np.where(weights, weights, objective.weights))
    if way in (2, 3) and len(rows.lower):
        rows = rows.only(random.random(len(rows.lower)) < 0.7)
    if way == 4 and len(rows.lower):
        spare = random.integers(3, size=(2, len(rows.lower))) * np.abs(rows.weights).max(initial=0)
        rows = rows._replace(lower=rows.lower - spare[0], upper=rows.upper + spare[1])
    if way in (5, 6) and len(objective.weights):  # Large linear terms make an optimum pay its penalties.
        is_linear, size = objective.heads == node.model.size - 1, np.abs(objective.weights).max() // 4 + 1
        gains = 4 * random.integers(-size * (way - 5), size + 1, len(is_linear)) * random.choice([-1, 1])
        weights = objective.weights + gains * is_linear
        objective = objective._replace(weights=np.where(weights, weights, objective.weights))
    if way == 7 and len(rows.lower):
        weights = rows.weights + np.gcd.reduce(rows.weights) * random.choice([-1, 0, 0, 0, 1], len(rows.weights))
        rows = rows._replace(weights=np.where(weights, weights, rows.weights))
    if node.model.size <= MOST_CLASSES and random.integers(4) == 0:
        ties = 2 * np.arange(node.model.size)
    return Node(Model(node.model.size, objective, rows), ties, ties)


def applied(tag, node, fields):
    """Return the inference with its bound worked out, or None if the checker would reject the step."""
    try:
        with np.errstate(all="ignore"):
            inference = ledger.RULES[tag](node, Fields([own.ravel() for own in fields], 10**5, lambda _: None, Found()))
            return inference._replace(bound=inference.bound() if callable(inference.bound) else inference.bound)
    except (Rejected, ValueError, TypeError, LookupError, ArithmeticError) as error:
        assert str(error) != "index is out of bounds", "a kernel has left its arrays"
        return None


def forged_fields(fields, random, count):
    places = random.integers(len(fields), size=count) if fields else ()
    return [changed(field, random) if place in places else field for place, field in enumerate(fields)]


def is_false(node, inference):
    truth, parts = least_energy(node), [least_energy(part) for part in inference.parts]
    if inference.sum is not None:
        return max(inference.bound, inference.sum + sum(parts)) > truth
    return max(inference.bound, min(inference.floor, *parts) if parts else -math.inf) > truth


def forgeries(tag, tries):
    """Yield, for each forged step that the rule accepts, whether its inference is false."""
    steps, random = true_steps()[tag], np.random.default_rng(zlib.crc32(tag.encode()))
    for turn in range(tries):
        rule, node, fields, form_step = steps[turn % len(steps)]
        node = Node(node.model, node.ties, node.hull, node.floor)
        changes_problem = turn // len(steps) % 3 > 0
        if changes_problem:
            node = other_problem(node, random)
        if form_step:
            untied = form_step.node.ties
            whole, of_form = Node(node.model, untied, untied), forged_fields(form_step.fields, random, turn % 3)
            if not (attached := applied("integers", whole, of_form if tag == "integers" else form_step.fields)):
                continue
            node = Node(attached.parts[0].model, node.ties, node.ties)
        count = random.integers(3) if changes_problem or tag == "integers" else 1 + random.integers(3)
        inference = applied(rule, node, forged_fields(fields, random, count))
        if inference and all(classes_of(part) <= MOST_CLASSES + 2 for part in inference.parts if part):
            yield is_false(node, inference)


def break_on_purpose(patch, function, old, new):
    """Put a copy of a function of the checker in its place everywhere, with one piece of its text replaced."""
    source, module = textwrap.dedent(inspect.getsource(function)), sys.modules[function.__module__]
    assert source.count(old) == 1, (function.__qualname__, old)
    names = {}
    exec(source.replace(old, new), vars(module), names)
    broken, (*owner, name) = names[function.__name__], function.__qualname__.split(".")
    holders = (
        [getattr(module, owner[0])] if owner else [own for key, own in sys.modules.items() if "bqpbb.verify" in key]
    )
    for holder in (own for own in holders if getattr(own, name, None) is function):
        patch.setattr(holder, name, broken)
    for tag in (tag for tag, rule in ledger.RULES.items() if rule is function):
        patch.setitem(ledger.RULES, tag, broken)

"""Certificates built for false claims, with every field chosen to help the lie. None may pass."""

import json
import math
import struct
import tracemalloc
import zlib
from fractions import Fraction

import numpy as np
import pytest

from bqpbb import Problem, solve, verify
from bqpbb.problem import statement_of
from bqpbb.problem.digest import digest_of
from bqpbb.storage.arrays import encoded
from bqpbb.storage.certificate import _as_array, first_line
from bqpbb.verify.core.node import Node
from bqpbb.verify.core.step import Fields
from bqpbb.verify.objective import ExactObjective
from bqpbb.verify.root import Root
from tests.exact import DATA, mixed_case, with_mixed_rows
from tests.verify.forger import applied, break_on_purpose
from tests.verify.support import MAGIC, Certificate, sealed, step

NOTHING = np.zeros(0, np.int64)
SHAPES = ("never", "penalty", "any magnitude", "uneven nevers")


class Forger:
    """Builds a tree that passes each of the checker's steps, so that only the verdict can stop it.

    It writes format 2, which the checker translates into steps. So the translation is put to the test too.
    """

    def __init__(self, case, random):
        self.case, self.problem, self.random = case, case.problem(), random
        self.magnitudes = [abs(value) for value in case.terms.values() if value] or [Fraction(1)]

    def number(self):
        return self.magnitudes[self.random.integers(len(self.magnitudes))] * Fraction(3) ** int(
            self.random.integers(-3, 4)
        )

    def head(self):
        random, head = self.random, {"problem": digest_of(statement_of(self.problem))}
        head["unit"] = str(max(self.number(), max(self.magnitudes) / 2**50) * int(random.choice([1, 1, 1000, 10**9])))
        if random.random() < 0.4:
            head["tiers"] = [
                list(map(str, sorted((self.number(), self.number()), reverse=True)))
                for _ in range(random.integers(1, 3))
            ]
        if random.random() < 0.4:
            head["cap"] = str(self.number())
        return head

    def records(self, head, point):
        """Dominance is steered towards `point` wherever ties allow."""
        random, size = self.random, self.case.size + 1
        model = Root(statement_of(self.problem), head).model
        sides = np.append(np.array(point) == (-1 if self.case.kind == "ising" else 1), False).astype(int)
        records, waiting, numbered = [], [(0, 2 * np.arange(size), 0)], 1
        uses_dominance = not self.case.rows and random.random() < 0.7
        while waiting:
            number, ties, depth = waiting.pop()
            merges = []
            for i, j in random.integers(size, size=(20 * uses_dominance, 2)):
                merge = np.array([2 * i, 2 * j + (sides[i] ^ sides[j])])
                if inference := applied("dominance", Node(model, ties, ties), [merge]):
                    ties = inference.parts[0].ties
                    merges += merge.tolist()
            i, j = random.integers(size, size=2)
            branch = [2 * i, 2 * j] if depth < 2 and ties[i] >> 1 != ties[j] >> 1 and random.random() < 0.4 else []
            for opposite in (1, 0) if branch else ():
                if random.random() < 0.95:
                    flip = (ties[i] ^ ties[j]) & 1 ^ opposite
                    low, high = sorted((ties[i] & -2, ties[j] & -2))
                    waiting.append((numbered, np.where(ties & -2 == low, high | (ties ^ flip) & 1, ties), depth + 1))
                numbered += 1
            exhaustive = [1] * (random.random() < 0.8)
            arrays = [np.array(entries, np.int64) for entries in ([number], merges, branch, exhaustive)]
            records.append(arrays + (self.proof(model) if random.random() < 0.4 else [NOTHING] * 10))
        return records

    def proof(self, model):
        constraints = statement_of(self.problem).constraints
        random, size, count = self.random, model.size, len(constraints.lower) if constraints else 0
        scale = (np.abs(model.objective.weights).max(initial=0) + 1.0) * random.choice([1e-3, 1, 1, 1e3, 1e200])
        cuts = [random.integers(2 * size, size=width * random.integers(3)) for width in (3, 5, 7)]
        of_cuts = random.integers(9, size=sum(len(own) // width for own, width in zip(cuts, (3, 5, 7), strict=True)))
        rows, sides = 3 * np.arange(count) + random.integers(1, 3, count), np.arange(count)
        return [
            2 * ((np.arange(size) + 1) % size),  # the anchor comes first
            np.append(random.normal(size=size), random.random()) * scale,
            *cuts,
            of_cuts,
            rows,
            random.normal(size=count * size) * scale,
            sides,
            random.normal(size=count) * scale,
        ]

    def lies(self):
        """Each as a claim and its points."""
        case, values = self.case, self.case.values()
        best = min(values.values())
        optima = [x for x in values if values[x] == best]
        worse = sorted((x for x in values if values[x] - best > 2 * case.tolerance(values[x])), key=values.get)
        yield {"status": "infeasible"}, []
        if len(optima) > 1:
            yield {"status": "optimal", "complete": True}, optima[1:]
        for x in worse[:1] + worse[-1:]:
            yield {"status": "optimal"}, [x]
            yield {"status": "optimal", "complete": True}, [*optima, x]
            if (bound := math.nextafter(float(values[x]), math.inf)) < math.inf:
                yield {"status": "time_limit", "bound": case.sign * bound}, [x]
        for x in [x for x in case.points() if x not in values][:1]:
            yield {"status": "optimal"}, [x]

    def certificate(self, claim, points):
        head, claim = self.head(), {"bound": None, "complete": False, "points": len(points)} | claim
        records = [array for record in self.records(head, (points or self.case.points())[-1]) for array in record]
        are_set = np.array(points).reshape(len(points), self.case.size) == (-1 if self.case.kind == "ising" else 1)
        arrays = _as_array(head), NOTHING, *records, NOTHING, _as_array(claim), np.packbits(are_set, axis=1).ravel()
        return first_line(2) + encoded(arrays, packs=False)


def verdicts_on_lies(seeds, path):
    for seed in seeds:
        case = mixed_case(seed, SHAPES[seed % 4], DATA[seed // 4 % 3], 3 + seed % 3)
        case = with_mixed_rows(case, seed, "penalty", "ties") if seed % 5 == 0 else case
        forger = Forger(case, np.random.default_rng(seed))
        for claim, points in forger.lies() if case.values() else ():
            for _ in range(3):
                yield verify(forger.problem, sealed(path, forger.certificate(claim, points)))


@pytest.mark.thorough
def test_no_false_claim_passes(tmp_path):
    verdicts = list(verdicts_on_lies(range(60), tmp_path / "proof"))
    assert len(verdicts) > 1000 and not any(verdicts)
    at_the_verdict = ("does not reach", "does not refute", "may be missing", "not proved", "point is infeasible")
    assert sum(any(words in verdict.reason for words in at_the_verdict) for verdict in verdicts) > 0.95 * len(verdicts)


def test_the_forger_finds_a_checker_that_does_not_charge_for_dominance(tmp_path, monkeypatch):
    break_on_purpose(monkeypatch, Fields.bound_with, "not node.is_faithful or ", "")
    assert any(verdicts_on_lies(range(60), tmp_path / "proof"))


@pytest.mark.parametrize("field", ["_error", "_tiers", "_capped"])
@pytest.mark.thorough
def test_the_forger_finds_a_checker_that_is_too_generous(field, tmp_path, monkeypatch):
    construct = ExactObjective.__init__

    def generous(objective, *arguments):
        construct(objective, *arguments)
        spoilt = {"_error": 0, "_capped": 0, "_tiers": [(*tier[:2], 0) for tier in objective._tiers]}
        setattr(objective, field, spoilt[field])

    monkeypatch.setattr(ExactObjective, "__init__", generous)
    assert any(verdicts_on_lies(range(60), tmp_path / "proof"))


SMALL = Problem.qubo([[-3, 2, 0], [0, -2, 4], [0, 0, -5]])


def head(**fields):
    return lambda forged: forged.header.update(fields)


def claim(**fields):
    return lambda forged: forged.claim.update(fields)


def only(*given, **numbers):
    return lambda forged: setattr(forged, "steps", [step(*given, **numbers)])


HOSTILE = {
    "huge unit": head(unit="1e999999999"),
    "tiny unit": head(unit="1e-999999999"),
    "long unit": head(unit="1" * 50_000),
    "unit as a number": head(unit=1e300),
    "huge cap": head(cap="1e999999999"),
    "many tiers": head(tiers=[["3", "2"]] * 4000),
    "growing tier": head(tiers=[["1", "9"]]),
    "huge bound": claim(status="time_limit", bound="1e999999999"),
    "huge count of points": claim(points=10**18, complete=True),
    "negative count of points": claim(points=-1),
    "unknown status": claim(status=["optimal"]),
    "long field": only("branch", 0, np.zeros(7 * 10**6, np.uint8)),
    "many fields": only("branch", 0, *[[0]] * 33),
    "many parts": only("branch", 0, [0, 2], first_part=1, parts=2**60),
    "far problem": only("branch", 2**60, [0, 2], first_part=2**61, parts=2),
    "long tag": only("branch" * 10**6, 0),
    "long rows": only("rows", 0, [1], [2**40, 2**40], [0], [0], [1], [0, 0], [0, 0], first_part=1, parts=1),
    "many copies": only("copies", 0, [0] * 10_000, [0] * 10_000, [0] * 4, first_part=1, parts=1),
    "unstated work": only("enumeration", 0, [0]),
    "many points": lambda forged: (setattr(forged, "points", np.zeros(10**6, np.uint8)), claim(points=10**6)(forged)),
}


def assert_rejected_cheaply(path):
    tracemalloc.start()
    verdict, (_, peak) = verify(SMALL, path), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert not verdict and peak < 3 << 20


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_field_costs_little(name, tmp_path):
    solve(SMALL, certificate=tmp_path / "proof", heuristics=False)
    assert verify(SMALL, tmp_path / "proof")
    HOSTILE[name](forged := Certificate(tmp_path / "proof"))
    assert_rejected_cheaply(forged.save(tmp_path / "proof"))


@pytest.mark.parametrize(
    "text", ["[" * 60_000, "[" * 10**6, '{"a":' * 10_000, "9" * 60_000, json.dumps([1]), "\xff"], ids=len
)
def test_a_hostile_head_costs_little(text, tmp_path):
    for count in (len(text), 2**32 - 1):
        (tmp_path / "proof").write_bytes(MAGIC + struct.pack("<cI", b"B", count) + text.encode("latin1") + bytes(40))
        assert_rejected_cheaply(tmp_path / "proof")


@pytest.mark.parametrize("octet", [0, 255])
def test_a_packed_array_that_inflates_without_end_costs_little(octet, tmp_path):
    deflated = zlib.compress(bytes([octet]) * 10**7, wbits=-15)
    solve(SMALL, certificate=tmp_path / "proof")
    head, numbers = _as_array(Certificate(tmp_path / "proof").header), np.array([0, 0, 1, 2, 0, 1])
    start = MAGIC + encoded([head, np.frombuffer(b"branch", np.uint8), numbers], packs=False)
    for count, body in ((8, deflated), (2**32 - 1, deflated), (8, b"\xff" * 9)):
        data = start + struct.pack("<cIBI", b"Z", count, 0, len(body)) + body + bytes(8)
        assert_rejected_cheaply(sealed(tmp_path / "proof", data))

"""Every subsolver of the registry, alone and blind, with each capability that it declares, against enumeration.

To test a new one, add a few problems that suit it to SAMPLES.
"""

import math
from functools import cache, partial
from itertools import zip_longest

import numpy as np
import pytest

from bqpbb import all_optima, best_solutions, methods, solve, verify
from bqpbb.presolve.constrained import cliques
from bqpbb.run.run import Run
from bqpbb.search.context import Context
from bqpbb.search.loop.loop import Loop
from bqpbb.search.subsolver import Capability, Role
from scripts.benchmarking.penalty_models import FAMILIES
from tests.lattices import lattice_case
from tests.penalties import disguised, penalty_case
from tests.structures import Posed, posed
from tests.support import random_case

REGISTRY = {subsolver.name: subsolver for subsolver in methods.SUBSOLVERS}
NEEDS = {"sparse_semidefinite": ["semidefinite"]}  # It leaves its small nodes to that one.
ONLY_BOUNDS = {"root_bounds", "feasibility"}
ONLY_SUPPLY_SOLUTIONS = {"cpsat", *ONLY_BOUNDS}  # That is all, or nearly all, that they do in a certifying run.
SETUP_SLICES = {"sparse_semidefinite": 30, "cost_function_network": 20, "linear_programming": 15, "root_bounds": 8}
SETUP_SLICES |= {"odd_cycles": 5, "matching": 4, "convex_integers": 6}
SHORTCUTS = ["presolve", "dominance", "node_enumeration"]

SMALL_STEPS = {  # With these, problems that can be enumerated take many nodes and slices.
    "search": {"LEAST_SLICE_WORK": 1, "FIRST_RECORD_WORK": 0},
    "treewidth": {"PART_BITS": 14, "LEAST_KEPT_BYTES": 0, "KEPT_TABLES": 1, "JOB_WORK": 1000, "LEAST_HALF_WORK": 1},
    "methods.convex_integers": {"MOST_ENUMERATED": 2, "WALK_SLICE": 20},
    "methods.cost_function_network": {"SLICE_WORK": 2000, "NODE_WORK": (60_000, 60_000), "STATE_ENTRIES": 500}
    | {"STAGES": (8, 32), "FREE_WORK": 0, "NARROW_WIDTH": 2, "LEAST_RESTART": 0, "ASSIGNMENT_NODE_WORK": 0},
    "methods.elimination": {"SLICE_WORK": 0},
    "methods.gray_code": {"LOW_VARIABLES": 8, "LOW_RANGE": (3, 3), "SLICE_WORK": 100},
    "methods.root_bounds": {"LARGE_VARIABLES": 12},
    "methods.set_partitioning": {"SLICE_WORK": 2000, "FIRST_CANDIDATES": 3, "PRICED_AT_ONCE": 20},
    "methods.shor": {"SHOR_MOST_VARIABLES": 10, "SHOR_PIECE": 6},
    "methods.sparse_semidefinite": {"VARIABLES": (9, 100), "LIKELY_SECONDS": 0, "PATCH": 8, "STAGE_ROUNDS": 1}
    | {"COLD_STAGES": 1, "PATIENCE": 0, "PROOF_STEPS": 5, "PROOF_TRIES": 1, "LANCZOS_STEPS": 10},
    "methods.stable_sets": {"NODE_WORK": 100},
}


def enumerated(*cases):
    samples = []
    for case in cases:
        ranked = np.argsort(values := case.sign * case.values(points := case.points()))
        samples.append(Posed(case, case.problem(), points[ranked], values[ranked]))
    return samples


def unconstrained(size):
    return enumerated(*(random_case(seed, size, weights) for seed, weights in enumerate(("ties", "integer", "real"))))


def penalised(family, size=None, weight=2):
    return enumerated(*(penalty_case(family, seed, weight, size) for seed in range(3)))


def shapes(*names):
    return [posed(name, seed) for name in names for seed in range(1, 4)]


def lattices(*names, fields):
    return enumerated(*(lattice_case(name, 4, weights, 1, fields) for name in names for weights in ("signs", "real")))


def conflict_graphs():
    samples = []
    for seed in range(3):
        random, case = np.random.default_rng(seed), random_case(0, 14, "integer")
        case = case._replace(matrix=0 * case.matrix, linear=-random.integers(1, 1 + 9**seed, 14) * 1.0)
        rows = np.array([np.isin(np.arange(14), [first, second]) for first in range(14) for second in range(first)])
        rows = rows[random.random(len(rows)) < 0.3] * 1.0
        (free,) = enumerated(case)
        is_feasible = (free.points @ rows.T <= 1).all(axis=1)
        samples.append(
            Posed(case, free.problem.subject_to(rows, upper=1), free.points[is_feasible], free.values[is_feasible])
        )
    return samples


def market_splits():
    """The second has no solution."""
    cases = []
    for seed in range(2):
        stated = FAMILIES["market_split"].make(random := np.random.default_rng(seed), 14)
        cases.append(
            disguised(*stated._replace(lower=stated.lower + seed, upper=stated.lower + seed).penalised(1), random)
        )
    return enumerated(*cases)


def in_turn(*kinds):
    """Some tests take only the first few samples, so those are of different kinds."""
    return [sample for samples in zip_longest(*kinds) for sample in samples if sample]


SAMPLES = {
    "semidefinite": lambda: unconstrained(14) + shapes("knapsacks")[:2] + penalised("tour")[:1],
    "sparse_semidefinite": lambda: unconstrained(12),
    "odd_cycles": lambda: unconstrained(11) + enumerated(random_case(2, 10, "sparse")),
    "matching": lambda: lattices("triangulation", "torus", fields=False),
    "stable_sets": lambda: conflict_graphs() + penalised("stable_set")[:1],
    "convex_integers": lambda: in_turn(
        penalised("least_squares"), penalised("number_partition", 14, 1), market_splits()
    ),
    "gray_code": lambda: in_turn(unconstrained(14), shapes("linearised"), shapes("knapsacks")),
    "knapsack_dp": lambda: penalised("knapsack"),
    "elimination": lambda: unconstrained(15) + lattices("torus", fields=True),
    "root_bounds": lambda: in_turn(shapes("assignment", "knapsacks"), unconstrained(13)),
    "feasibility": lambda: shapes("assignment", "capacities", "bins"),
    "cost_function_network": lambda: in_turn(*map(shapes, ("potts", "assignment", "linearised", "capacities"))),
    "set_partitioning": lambda: shapes("bins", "clusters"),
    "linear_programming": lambda: shapes("capacities", "knapsacks"),
    "cpsat": lambda: shapes("linearised", "clusters"),
    "brute_force": lambda: unconstrained(8),
}


@cache
def samples_of(name):
    return SAMPLES[name]()


def declaring(capability):
    return [name for name, subsolver in REGISTRY.items() if capability in subsolver.can]


def others_than(name):
    """These steps are switched off, so that no node is handed to another subsolver either."""
    kept = (name, *NEEDS.get(name, ()), "brute_force")
    return SHORTCUTS + [other for other in REGISTRY if other not in kept]


def blind(name):
    return {"heuristics": False, "threads": 1, "without": others_than(name)}


@pytest.fixture
def samples(name, monkeypatch, weak_bounds):
    """These are the subsolver's problems. While the test lasts, not even the last resort stands behind it."""
    for package, settings in SMALL_STEPS.items():
        for constant, value in settings.items():
            monkeypatch.setattr(f"bqpbb.{package}.tuning.{constant}", value)
    registered, problems = list(methods.SUBSOLVERS), samples_of(name)
    methods.SUBSOLVERS[:] = [each for each in registered if each.name == name or each.role != Role.LAST_RESORT]
    yield problems
    methods.SUBSOLVERS[:] = registered


def is_proved(sample, result):
    """Fail if the result claims anything false."""
    sign, slack = sample.case.sign, sample.case.tolerance(0) * (sample.values % 1).any()
    optimum = sample.values[0] if len(sample.values) else math.inf
    assert sign * result.bound <= optimum + slack / 1000
    assert result.x is None or (sample.points == result.x).all(axis=1).any()
    assert result.status != "optimal" or sign * result.objective <= optimum + 20 * slack
    return result.status in ("optimal", "infeasible")


def assert_mostly(name, proofs):
    assert name in ONLY_BOUNDS or np.mean(proofs) >= 0.5


def is_certified(sample, result, path):
    """The checker tests each claim by its rule. That is far sharper than comparing optima."""
    verdict = verify(sample.problem, path, threads=1)
    assert verdict and (verdict.status == result.status or not is_proved(sample, result)), verdict
    return is_proved(sample, result)


def proofs_alone(name, samples, **options):
    """The runs from the second-best point write a certificate, if one is given."""
    proofs, path = [], options.pop("certificate", None)
    for sample in samples:
        proofs.append(is_proved(sample, solve(sample.problem, **blind(name) | options)))
        result = solve(sample.problem, start=sample.runner_up, certificate=path, **blind(name) | options)
        proofs.append(is_certified(sample, result, path) if path else is_proved(sample, result))
    return proofs


def test_every_subsolver_has_samples():
    assert set(SAMPLES) == set(REGISTRY)


@pytest.mark.parametrize("name", REGISTRY)
def test_it_agrees_with_enumeration_and_certifies_its_claims(name, samples, tmp_path):
    path = tmp_path / "proof" if Capability.CERTIFY in REGISTRY[name].can else None
    for some, threads in ((samples, 1), (samples[:2], 3)):
        proofs = proofs_alone(name, some, threads=threads, certificate=path)
        assert_mostly(name, proofs[::2])
        assert name in ONLY_SUPPLY_SOLUTIONS or sum(proofs[1::2]) >= sum(proofs[::2])


@pytest.mark.parametrize("name", REGISTRY)
@pytest.mark.usefixtures("credulous")
def test_a_bound_that_is_too_high_is_noticed(name, samples, monkeypatch):
    bound, prune, inflated = Context.bound, Context.prune, []

    def too_high(context, node, value, why=None):
        inflated.append(node.subsolver)
        bound(context, node, context.block.no_point, why)

    def prunes_all(context, value, why=None):
        inflated.append(name)
        prune(context, context.block.no_point, why)

    monkeypatch.setattr(Context, "bound", too_high)
    monkeypatch.setattr(Context, "prune", prunes_all)
    monkeypatch.setattr(Context, "offer", lambda *_: None)
    with pytest.raises(AssertionError) as caught:
        proofs_alone(name, samples[:2])
    assert name in inflated and caught.traceback[-1].name == "is_proved"


@pytest.mark.parametrize("name", declaring(Capability.LIST))
def test_it_lists(name, samples):
    proofs, without = [], [*others_than(name), "one_flip", "rounding"]
    for sample in samples[:4]:
        sign, slack = sample.case.sign, sample.case.tolerance(0) * (sample.values % 1).any()
        if (found := best_solutions(sample.problem, 6, threads=1, without=without)).is_complete:
            assert [sign * value for value in found.objectives] == pytest.approx(
                sample.values[:6], rel=0, abs=20 * slack
            )
        proofs.append(found.is_complete)
        if (found := all_optima(sample.problem, limit=40, threads=1, without=without)).is_complete:
            assert len(found.solutions) == np.count_nonzero(sample.values <= sample.values[:1] + slack / 100)
    assert_mostly(name, proofs)


@pytest.mark.parametrize("name", sorted(set(REGISTRY) - set(declaring(Capability.LIST))))
def test_it_takes_no_part_in_a_list_unless_it_says_so(name, samples):
    sample = max(samples, key=lambda sample: sample.values[min(9, len(sample.values) - 1)] > sample.values[0])
    without = [*others_than(name), *NEEDS.get(name, ())]
    assert not best_solutions(sample.problem, 10, threads=1, without=without).is_complete


@pytest.mark.parametrize("name", ["linear_programming"])
@pytest.mark.usefixtures("samples", "credulous")
def test_the_linear_program_loses_no_point_to_its_cliques(name, monkeypatch):
    assert all(proofs_alone(name, graphs := conflict_graphs()))

    def with_a_stranger(needed, further, variables, real=cliques.clique_cover):
        starts, literals = real(needed, further, variables)
        literals[starts[:-1]] = (literals[starts[:-1]] + 2) % (2 * variables)
        return starts, literals

    monkeypatch.setattr(cliques, "clique_cover", with_a_stranger)
    with pytest.raises(AssertionError) as caught:
        proofs_alone(name, graphs)
    assert caught.traceback[-1].name == "is_proved"


@pytest.mark.parametrize("name", ["cpsat"])
def test_a_certifying_run_says_that_it_could_not_use_a_proof_of_cpsat(name, samples, tmp_path):
    result = solve(samples[0].problem, certificate=tmp_path / "proof", **blind(name))
    assert result.status != "optimal" and any("the bound of cpsat" in warning for warning in result.warnings)


@pytest.mark.parametrize("name", declaring(Capability.CERTIFY_LIST))
def test_it_certifies_a_list(name, samples, tmp_path):
    options = {"threads": 1, "without": [*others_than(name), "one_flip"], "certificate": tmp_path / "proof"}
    sample = samples[0]
    for listed in (partial(best_solutions, k=4), all_optima):
        found = listed(sample.problem, **options)
        assert (
            found.is_complete and f"{len(found.solutions)} points" in verify(sample.problem, tmp_path / "proof").reason
        )


@pytest.fixture
def slices(monkeypatch):
    """A run is stopped once it has done `allowed` slices."""
    execute, advance, account = Run.execute, Loop._advance, {"allowed": math.inf}

    def noted(run):
        account.update(run=run, done=0)
        execute(run)

    def counted(loop, under_way):
        goes_on = advance(loop, under_way)
        account["done"] += 1
        if account["done"] >= account["allowed"]:
            account["run"].halt()
        return goes_on

    monkeypatch.setattr(Run, "execute", noted)
    monkeypatch.setattr(Loop, "_advance", counted)
    return account


@pytest.mark.parametrize("name", declaring(Capability.RESUME))
def test_it_ends_within_twelve_instalments_of_a_quarter(name, samples, slices, tmp_path):
    most_calls = 0
    for number, sample in enumerate(samples[:4]):
        slices["allowed"] = math.inf
        path = tmp_path / f"{number}.proof" if number % 2 and name not in ONLY_SUPPLY_SOLUTIONS else None
        whole = solve(sample.problem, certificate=path, **blind(name))
        slices["allowed"], calls = slices["done"] // 4 + SETUP_SLICES.get(name, 3), 0
        while calls == 0 or slices["done"] >= slices["allowed"]:
            result = solve(sample.problem, checkpoint=tmp_path / str(number), certificate=path, **blind(name))
            calls += 1
            assert (is_certified(sample, result, path) if path else is_proved(sample, result)) or calls < 12
        assert is_proved(sample, result) == is_proved(sample, whole)
        most_calls = max(most_calls, calls)
    assert most_calls > 1


@pytest.fixture(scope="module")
def client():
    """Its workers are threads of this process, so they see the same registry and constants."""
    from distributed import Client, LocalCluster

    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **quiet) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.process
@pytest.mark.parametrize("name", declaring(Capability.DISTRIBUTE))
def test_it_runs_on_a_cluster(name, samples, client, monkeypatch, tmp_path):
    monkeypatch.setattr("bqpbb.cluster.tuning.MOST_TASK_NODES", 5)
    results = [solve(sample.problem, cluster=client, **blind(name)) for sample in samples[:4]]
    assert_mostly(name, [is_proved(*pair) for pair in zip(samples, results, strict=False)])
    assert any(result.stats["cluster_tasks"] and result.effort.get(name, 1) for result in results)
    for sample, plain in zip(samples[:2], results, strict=False):
        result = solve(sample.problem, cluster=client, certificate=tmp_path / "proof", **blind(name))
        assert is_certified(sample, result, tmp_path / "proof") >= is_proved(sample, plain) or name in ONLY_BOUNDS
    if Capability.LIST in REGISTRY[name].can:
        sample = samples[0]
        found = best_solutions(sample.problem, 4, cluster=client, without=[*others_than(name), "one_flip"])
        assert found.is_complete and [sample.case.sign * value for value in found.objectives] == pytest.approx(
            sample.values[:4]
        )

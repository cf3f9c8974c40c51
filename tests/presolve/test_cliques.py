"""A cover by cliques says exactly what the conflicts say."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from bqpbb.presolve import tuning
from bqpbb.presolve.constrained.cliques import clique_cover


def cliques_of(needed, further, variables):
    starts, literals = clique_cover(needed, further, variables)
    return [sorted(literals[first:end].tolist()) for first, end in pairwise(starts)]


@pytest.mark.parametrize("work", [0, 300, 10**7])
def test_it_covers_every_needed_conflict_and_invents_none(work, monkeypatch):
    monkeypatch.setattr(tuning, "CLIQUE_WORK", work)
    monkeypatch.setattr(tuning, "CLIQUE_WORK_PER_CONFLICT", 0)
    for seed in range(40):
        random = np.random.default_rng(seed)
        pairs = random.permutation(np.argwhere(np.triu(random.random((24, 24)) < random.random(), 1)))
        needed, further = np.split(pairs, [int(random.random() * len(pairs))])
        cliques = cliques_of(needed[:, ::-1], np.concatenate((further, needed[:3])), 12)
        covered = {pair for clique in cliques for pair in combinations(clique, 2)}
        assert set(map(tuple, needed.tolist())) <= covered <= set(map(tuple, pairs.tolist()))


def test_it_finds_a_planted_clique():
    random = np.random.default_rng(0)
    is_conflict, planted = random.random((200, 200)) < 0.1, np.sort(random.choice(200, 14, replace=False))
    is_conflict[np.ix_(planted, planted)] = True
    pairs = np.argwhere(np.triu(is_conflict, 1))
    assert planted.tolist() in cliques_of(pairs, pairs[:0], 100)

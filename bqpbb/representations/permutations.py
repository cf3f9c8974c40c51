"""A group of permutations, held as a few random elements, one in each row.

They may generate only a subgroup. That costs only time, since every element is a product of true symmetries.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bqpbb.jit.arrays import IndexMatrix, Indices
from bqpbb.representations import tuning


def random_elements(generators: IndexMatrix) -> IndexMatrix:
    """Mix the generators by product replacement (Celler and others, 1995)."""
    choices, count = np.random.default_rng(0), max(len(generators), tuning.GROUP_ELEMENTS)
    slots, elements = generators[np.arange(count) % len(generators)], []
    product = slots[0].copy()
    for step, (first, shift) in enumerate(choices.integers((0, 1), count, (tuning.MIXING_STEPS * count, 2)).tolist()):
        slots[first] = slots[first][slots[(first + shift) % count]]
        product = product[slots[first]]
        if step % count == 0:
            elements.append(product)
    return np.array(elements[-tuning.GROUP_ELEMENTS :])


def orbits_of(elements: IndexMatrix) -> Indices:
    """Return a label for each point, which those of one orbit share."""
    count, size = elements.shape
    links = sparse.csr_array(
        (np.ones(elements.size, bool), elements.T.ravel(), count * np.arange(size + 1)), (size, size)
    )
    return np.asarray(csgraph.connected_components(links, directed=False)[1])


def stabiliser(elements: IndexMatrix, point: int) -> IndexMatrix:
    """Return elements that keep the point in its place, but for the identity. There may be none.

    Each is a random product, followed by the way back from where that takes the point (Schreier's lemma).
    """
    if (elements[:, point] == point).all():
        return elements
    inverses, images = np.argsort(elements, axis=1).astype(np.int32), elements.T.tolist()
    reached_by, queue = {point: -1}, [point]
    for known in queue:
        for element, image in enumerate(images[known]):
            if image not in reached_by:
                reached_by[image] = element
                queue.append(image)
    kept, identity = [], np.arange(elements.shape[1])
    for word in np.random.default_rng(point).integers(len(elements), size=(tuning.GROUP_ELEMENTS, tuning.WORD_LENGTH)):
        product = elements[word[0]]
        for element in word[1 : tuning.WORD_LENGTH - word[-1] % 2]:  # Words of one parity would miss half the group.
            product = elements[element][product]
        while (image := int(product[point])) != point:
            product = inverses[reached_by[image]][product]
        if (product != identity).any():
            kept.append(product)
    return np.array(kept, np.int32).reshape(-1, len(identity))

"""Which values of a large group act alike. The search splits such a group into clusters before it tries one."""

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.jit.waiting import imported
from bqpbb.methods.cost_function_network import tuning
from bqpbb.methods.cost_function_network.network import Network


def cluster_values(network: Network, cap: int, ranked: Ints, heights: Floats) -> float:
    """Put each large group's values in the order of Ward's dendrogram over their entries, and return the work.

    `heights` gets the height at which each value joins the one before it. It stays 0 in a small group.
    """
    hierarchy = imported("scipy.cluster.hierarchy")
    tables, sizes, work = network.tables, np.diff(network.starts), 0.0
    owners = np.repeat(np.arange(len(tables.offsets) - 1), np.diff(tables.starts))
    for group in np.flatnonzero(sizes > tuning.LEAST_SPLIT).tolist():
        rows, span = [np.zeros((sizes[group], 1))], slice(*network.starts[group : group + 2])
        for position in np.flatnonzero(tables.scopes == group)[: tuning.CLUSTERED_TABLES].tolist():
            table = owners[position]
            earlier = sizes[tables.scopes[tables.starts[table] : position]].prod()
            entries = tables.entries[tables.offsets[table] : tables.offsets[table + 1]].reshape(
                earlier, sizes[group], -1
            )
            rows.append(np.minimum(entries - entries.min(), cap).swapaxes(0, 1).reshape(sizes[group], -1) * 1.0)
        linkage = hierarchy.ward(features := np.hstack(rows))
        work += tuning.CLUSTERING_WORK[0] + tuning.CLUSTERING_WORK[1] * features.size * sizes[group]
        leaves, distances = hierarchy.leaves_list(linkage), np.zeros((sizes[group],) * 2)
        distances[np.triu_indices(sizes[group], 1)] = hierarchy.cophenet(linkage)
        ranked[span], heights[span][1:] = span.start + leaves, (distances + distances.T)[leaves[:-1], leaves[1:]]
    return work

"""The counters of `Result.stats`. All are present in every result."""

COUNTERS = (
    "closed_by_sc",
    "closed_by_sharp_sc",
    "closed_by_sdp",
    "closed_by_nu",
    "closed_by_od_class",
    "closed_by_enumeration",
    "closed_by_lp",
    "closed_by_propagation",
    "closed_by_leaf",
    "fixed_by_dominance",
    "fixed_by_duals",
    "cut_rounds",
    "evaluations",
    "lp_rounds",
    "penalties_recognised",
    "presolve_eliminated",
    "presolve_roof_rounds",
    "blocks",
    "block_variables",
    "earlier_nodes",
    "cluster_tasks",
    "cluster_bytes",
    "cluster_milliseconds",
)

LP_FAILURES = "lp_failures"  # counted alike, but reported as a warning

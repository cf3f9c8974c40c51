"""The constants of watching a run. Times are in seconds."""

POLL_INTERVAL = 0.02
REPORT_INTERVAL = 0.1
MOST_SAMPLES = 2000  # of a history, which is thinned beyond that
LIFT_SECONDS = 1e-7, 1e-8  # for each variable and term, to bring a point of the blocks into the caller's terms
LIFT_SPREAD = 4.0  # a lift that took longer than so many times that was held up
QUICK_LIFT = 0.02  # is never put off
LIFT_SHARE = 0.25  # of the time, at most, goes to slower ones
OVERTIME = 0.06  # that the last one may take beyond the limit
CLUSTER_GRACE = 10.0  # a run that still waits for its scheduler so long after it was stopped is left behind
LISTING_SECONDS = 4e-6, 2e-8, 6e-8, 4e-9  # to hand over a point of a list: once, and for each variable, label and term
DENSE_SPEEDUP = 10  # of a dense product over a sparse one, for each entry
ESTIMATE_SHARE = 0.005  # of the time, at most, goes into estimating how much is left
FIRST_SOLVE_SHARE = 0.9  # of the time limit of `best_solutions`, so that a hard problem still yields k points
QUICK_SETUP_TERMS = 50_000  # a search over more is not set up once the run has been stopped
COMPILING_GRACE = 0.3  # a kernel that takes longer to load is being compiled

"""The constants of a cluster. Times are in seconds."""

TASK_SECONDS, TASK_SECONDS_PER_WORKER = 1.0, 0.02  # A request has the larger of these budgets.
SHORT_TASK_SECONDS = 0.1  # It has this budget while not every worker has a node waiting for it.
FIRST_PATIENCE = 1.0  # A node that runs so long beyond the budget is handed back. This doubles each time that happens.
SHARES_PER_WORKER = 3  # The open nodes are divided into so many shares for each worker, and a request takes one.
MOST_TASK_ROOTS, MOST_TASK_NODES = 32, 5000
WORKSPACES_KEPT = 8  # A worker keeps so many, for the frontiers that it has served last.
CENSUS_SECONDS = 0.5  # The workers are counted this often.
CONNECT_SECONDS = 10.0
WITHDRAWAL_SECONDS, HANDING_IN_SECONDS = (
    0.2,
    5.0,
)  # A stopped run waits so long for its tasks, and so long for a checkpoint.
POLL_INTERVAL = 0.02
QUIET_SECONDS = 0.25  # If no response has come for so long, the workers are asked whether they are compiling.
PICKLE_PROTOCOL = 4  # With this one, arrays can always be written to when they arrive.

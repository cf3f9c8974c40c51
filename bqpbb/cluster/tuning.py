"""The constants of a cluster."""

TASK_SECONDS, TASK_SECONDS_PER_WORKER = 1.0, 0.02
SHORT_TASK_SECONDS = 0.1  # while not every worker has a node waiting for it
SHARES_PER_WORKER = 3  # into which the open nodes are divided; a task takes one
MOST_TASK_ROOTS, MOST_TASK_NODES = 32, 5000
CENSUS_SECONDS = 0.5  # between two counts of the workers
CONNECT_SECONDS, WITHDRAWAL_SECONDS = 10.0, 0.2
POLL_INTERVAL = 0.02
QUIET_SECONDS = 0.25  # without a task coming back, after which the workers are asked whether they are compiling

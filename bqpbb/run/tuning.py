"""The constants of watching a run. Times are in seconds."""

POLL_INTERVAL = 0.02
REPORT_INTERVAL = 0.1
MOST_SAMPLES = 2000  # of a history, which is thinned beyond that
STOP_GRACE = 0.12  # a search that has not halted by then is left to halt by itself
CERTIFICATE_GRACE = 0.4  # longer, since a certificate holds no bound before its search has begun
CLUSTER_GRACE = 10.0

"""The constants of compiling and of the cache. Times are in seconds."""

CHILD_BYTES = 400 << 20  # A child process needs about so much memory for the largest kernel.
IDLE_SECONDS = 5.0  # A child that has had no work for so long ends.
MOST_FAILURES = 3  # After so many children have failed in a row, the process compiles by itself.
MOST_GUESSES = 7  # At most so many kernels that nobody waits for are compiled at once.
CLAIM_SECONDS = 60.0  # A kernel that another process has claimed is waited for so long, and then compiled anyway.
CLAIM_INTERVAL = 0.05

LEAST_CHANCE = 0.5  # A kernel is compiled ahead if the run will call it with this probability.
UNLIKE_WEIGHT = 0.2  # A recorded run counts for this much less with each of the called kernels that it lacks.
USUAL_SECONDS = 0.5  # A kernel that the forecast does not know is taken to compile in this time.

ANNOUNCED_SECONDS = 2.0  # A process says so once it has waited this long for the compiler.

MARK_INTERVAL = 86_400  # The time of a kernel's last use is noted once a day.
UNUSED_SECONDS = 30 * 86_400

"""The constants of explaining infeasibility. Times are in seconds."""

FIRST_SECONDS = 1.0  # The first test of a subset may take so long,
FIRST_PROOF_FACTOR = 3.0  # or so many times as long as the proof for the whole problem.
GROWTH = 4.0  # Constraints that a round has left undecided get so many times as long in the next.
TRIAL_RANGE = 2.0**15  # An integer that has lost its bounds is tried within this distance of its other bound, or of 0.
ROTATION_VISITS = 10  # Model rotation goes on from each constraint at most so many times.

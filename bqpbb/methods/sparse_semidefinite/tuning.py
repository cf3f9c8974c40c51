"""The constants of the sparse semidefinite method. Its units are those of the dense one, whose descent it follows."""

from bqpbb.methods.semidefinite.tuning import Rounds, Search

VARIABLES, MOST_DEGREE = (700, 6000), 30  # Fewer variables go to the dense subsolver.
LIKELY_SECONDS = 1e6

LANES = 6  # This is the rank, in lanes.
PENALTIES = 0.07, 0.045, 0.018  # They are those of triangles, pentagons and heptagons.
FIRST_STEPS = 15
LBFGS_PAIRS = 3
ROUNDS = Rounds(steps=16, triangles=1.0, pentagons=Search(1.5, 8, 0.085), heptagons=Search(0.4, 7, 0.12))
PATCH, PATCH_CUTS = 128, 60  # A patch has so many vertices, and room for so many cuts of a family for each.
HUB_LEAD = 4.0  # A vertex with so many times the mean degree is in every patch.

STAGE_ROUNDS, STAGE_PROOFS = 12, 8.0  # A stage has so many rounds, and the work of so many factorisations.
COLD_STAGES, PATIENCE = 3, 8.0  # A node goes on while so many stages at the present gain would close it.
PROOF_STEPS, PROOF_TRIES = 40, 5
LANCZOS_STEPS, LEAST_SHIFT = 120, 1e-7
SHIFT_GROWTHS = 1.15, 1.6, 3.0, 10.0, 100.0  # These multiples of the likely shift are tried until one is enough.
PROOF_SOFTNESS = 0.25  # A proof takes this share of the penalties.
PROOF_STIFFNESS = 0.3

# Work is in units of about a nanosecond.
VERTEX_WORK, ARC_WORK, CUT_WORK, PATCH_WORK = 400.0, 4.0, 55.0, 600_000.0

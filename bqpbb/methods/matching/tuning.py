"""The constants of the matching. Work is in units of about a nanosecond."""

LEAST_VARIABLES = 140  # A smaller block is as quick in the tree.
SECONDS_PER_EDGE = 1e-8  # It takes this long to see whether a block is a surface.
MOST_EDGES_PER_VERTEX = 3.05
MOST_HANDLES = 0.02  # There may be so many for each vertex.
# Faces are sought up to each of these lengths in turn, and this share of all must be found by then.
FACE_LENGTHS = (3, 0.0), (4, 0.0), (5, 0.0), (6, 0.3), (8, 0.5), (12, 0.6), (24, 0.7)
FACE_SEARCH_WORK = 60  # At each length, it looks at so many arcs for each side of an edge.

SURFACE_WORK = 200.0  # This is for each arc.
ARC_WORK, EDGE_WORK, SLICE_WORK = 18.0, 150.0, 5e6
FIRST_LOOK = 300e6  # After this much, it looks at the bound of a join that is not yet solved.

# It ends after so many seams without a better point, or after that share of the root of a small block's size.
SEAM_PATIENCE, SEAMS_PER_ROOT = 12, 0.15
MOST_LEVELS = 2  # If the gap has at most so many levels of energy, the lowest is searched by itself.

"""The constants of the matching. Work is in units of about a nanosecond."""

LEAST_VARIABLES = 140  # a smaller block is as quick in the tree
SECONDS_PER_EDGE = 1e-8  # to see whether a block is a surface
MOST_EDGES_PER_VERTEX = 3.05
MOST_HANDLES = 0.02  # for each vertex
# The lengths up to which faces are sought in turn, each with the share of all that must be found by then
FACE_LENGTHS = (3, 0.0), (4, 0.0), (5, 0.0), (6, 0.3), (8, 0.5), (12, 0.6), (24, 0.7)
FACE_SEARCH_WORK = 60  # arcs for each side of an edge, at each length

SURFACE_WORK = 200.0  # for each arc
ARC_WORK, EDGE_WORK, SLICE_WORK = 18.0, 150.0, 5e6
FIRST_LOOK = 300e6  # at the bound of a join that is not yet solved

SEAM_PATIENCE, SEAMS_PER_ROOT = 12, 0.15  # seams without a better point; fewer by the root of a small block's size
MOST_LEVELS = 2  # of energy in the gap; then the lowest is searched by itself

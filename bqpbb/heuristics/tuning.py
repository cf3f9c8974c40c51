"""The constants of the heuristics. Work is in units of about a nanosecond, and a temperature is of half an energy."""

from typing import NamedTuple

# The portfolio
SLICE_WORK = 500_000.0
CALL_WORK = 25_000.0  # Python takes this much around a kernel.
OFFER_WORK = 2.0  # Checking a better point takes this much for each arc.
GAIN_WEIGHT = 6.0  # A heuristic that has just gained gets so many more turns than one that never has.
LEAST_RUN_WORK, LEAST_RUN_SWEEPS = 300_000.0, 100  # The first points count as a gain after this much.
GAIN_MEMORY = 0.6  # This is what is left of earlier gains at each new one.
# These are the shares of the work before any gain, on a sparse graph and on a dense one.
TABU_SHARES, CHAIN_SHARES, TEMPERING_SHARES = (0.5, 2.0), (0.5, 1.5), (2.0, 1.5)
ANNEALING_SHARES, REHEATING_SHARES = (2.0, 0.4), (1.2, 0.3)
PRICED_CHAIN_SHARES, NEIGHBOURHOOD_SHARES = (1.5, 1.5), (0.15, 0.15)
OFFER_SPACING = 30.0  # A run hands in a better point after this much work for each term.
CHECKED_TERM_WORK, LIFTING_WORK = 6.0, 10.0  # These are for each term of a constraint, and for each arc.
HELD_VARIABLES = 4_000_000  # All threads together hold at most so many variables.
ELITE_POINTS = 12
ELITE_NEARNESS = 0.02  # Two points count as one if they differ in no more than this share of the variables.
RANDOM_RESTARTS, RELINKED_RESTARTS = 0.3, 0.4  # The other restarts begin near an elite point.
KICKED_SHARE = (0.02, 0.25)
DENSE_FILL = 12  # A graph with an arc for every so many entries of its matrix is held as that matrix.
HUB_LEAD = 4.0  # The vertex of the linear term has so many times the mean degree or strength.
CACHED_DENSE, CACHED_SPARSE = 1500, 50_000  # Up to so many variables, the processor's cache holds the work.
CROSSED_MOST_DEGREE = 20  # In a denser graph two points differ in one connected part.

# First points
FIRST_WORK = 100e6
FIRST_BY_TABU = 300  # A sparse graph with more variables is annealed instead.
FIRST_PATIENCE = 1  # It ends after so many moves without a gain, for each variable.
# The shares are those of the flips that are accepted, first and last.
FIRST_SWEEPS, FIRST_SHARES = (4, 30), (0.15, 0.003)
FIRST_BY_PRICES = 1000, 30_000  # With more variables or terms of constraints, propagation gives the first point.
FIRST_REPAIR_MOVES = 10  # There are so many for each variable.

# Single flips
MOVE_WORK, SCAN_WORK = 35.0, 0.55  # The latter is for each variable, and depends much on the processor.
# A flip takes this for each entry of a row, in the cache or beyond it, and this for each arc.
FLIP_WORK = (0.15, 0.4), 1.5
MISS_WORK = 300.0  # A flip beyond the cache takes this much more.

# Tabu search
TABU_MOST_SPARSE = 2000  # A sparse graph with more variables gets no tabu search.
# A run adds one of each. The latter are shares of the variables.
TENURES, TENURE_SHARES = (5, 10, 15), (0.0, 0.01, 0.01, 0.08)
# A run ends after so many moves without a gain, or so many for each variable.
TABU_LEAST_RUN, TABU_PATIENCES = 200, (5, 20, 100)

# Chains
LONGEST_CHAIN = 8
NEAR_SCAN = 2.0  # This is the work of looking for the next link, in flips.
FEWEST_CHAINS, MOST_CHAINS = 64, 256  # So many are tried at one temperature.
FEWEST_STAGES = 8
FIRST_CHAIN_SWEEPS, CHAIN_GROWTH = 10.0, 1.2
CHAIN_HOT, CHAIN_COLD = (0.03, 0.1, 0.3), 0.002  # These are the shares of the chains that are accepted.

# Sixteen points at once
SWEEP_WORK = (4.0, 0.65), (4.0, 3.0)  # A sweep takes this for each vertex and each arc, in the cache and beyond it.
FIRST_RUN_WORK, FIRST_RUN_SWEEPS = 200e6, (10, 100)
SWEEPS_PER_GATHERED = 6  # A shorter run is not worth taking all its points out.
GATHERING_SWEEPS = 4.0  # This is the work of taking one point out, and of crossing it.
# At the melting point, at least, most likely and at most these shares of the flips are accepted.
LADDER_SHARES = (0.001, 0.05, 0.4)
MELTING_SWEEPS, QUENCH_SWEEPS, MELTED_VARIABLES = 20, 3, 300  # A graph with fewer variables is melted several times.
ANNEALED_MOST_DENSE = 1500
LAST_SWEEPS = 0.03  # This share of the sweeps cools on to zero.


class Cooling(NamedTuple):
    """Temperatures are in units of the melting point."""

    hot: tuple[float, float]  # Each run draws its first temperature from this range.
    cold: float
    growth: float


ANNEALING = Cooling((1.1, 1.7), 0.4, 2.0)
REHEATING = Cooling((0.5, 0.9), 0.35, 1.15)

# Parallel tempering
TEMPERED_MOST = 6000, 1000  # It takes at most so many variables of a sparse graph, and of a dense one.
TEMPERING_RANGE = (0.4, 1.2)  # It is in units of the melting point.
TEMPERING_FIRST_SWEEPS = 100
SWEEPS_PER_EXCHANGE, EXCHANGE_WORK = 2, 150.0
SLICES_PER_RECOUNT = 50  # The energies are recomputed this often, since their floats drift.
CLUSTERED_MOST_DEGREE, CLUSTERED_RUNGS, CLUSTER_WORK = 8, 10, 4.0

# Large neighbourhoods
FEWEST_FREED, FIRST_FREED, MOST_FREED, MOST_FREED_SHARE = 12, 30, 400, 0.6
FREED_GROWTH = 1.1
FREED_NEIGHBOURS = 6
BEST_AS_CENTRE = 0.6
FREED_ARC_WORK, FREED_TERM_WORK = 50.0, 25.0
NEIGHBOURHOOD_SETUP_WORK = 400.0  # This is for each term of a constraint.
NEIGHBOURHOOD_WORK, FREEING_WORK = 10e6, 700_000.0


# Under constraints
class Pace(NamedTuple):
    rise: float  # The price of a violated constraint rises by this at each move.
    fall: float
    shortest: int  # This is the shortest tenure.
    longest: int


FIRST_PRICE = 1.0  # It is in typical row lengths.
REPAIR_PACE = Pace(1.03, 0.97, 2, 8)
PACES = (REPAIR_PACE, Pace(1.1, 0.9, 3, 12), Pace(1.01, 0.99, 5, 25))
# A move takes the first for each variable, and the second for each constraint and each place in one.
PRICED_MOVE_WORK = 18.0, 2.7
# A run ends after so many moves for each variable without a gain. That grows after a run without a point.
PRICED_PATIENCE, PRICED_GROWTH = 20, 1.5
PRICED_SETUP_WORK = 1000.0, 8.0  # These are for each term of a constraint, and for each entry of its dense form.
BLIND_RUNS, BLINDING_PRICE = 0.7, 1e6  # While there is no point, this share of the runs hardly looks at the objective.


class Repairs(NamedTuple):
    first_price: float  # It is a multiple of FIRST_PRICE.
    rise: float  # The price of a violated constraint rises by this at each stage.
    fall: float  # That of any other falls by this.
    longest: int  # A chain has at most so many flips.
    mending: float  # A chain goes on while a flip costs at most this share of what it has cost so far.


FIRM_PRICE = 100.0
REPAIRS = (
    Repairs(FIRM_PRICE, 1.3, 1.0, 8, 0.5),
    Repairs(FIRM_PRICE, 1.3, 1.0, 40, 3.0),
    Repairs(1.0, 1.1, 0.98, 8, 0.5),
    Repairs(0.1, 1.05, 0.999, 3, 0.5),
)
FIRM_FROM, LAST_RISE = 0.7, 1.5  # After this share of a run, prices only rise.
FIRST_REPAIR_SWEEPS, REPAIRS_PER_STAGE = 10.0, 64
REPAIR_HOT = (0.1, 0.3, 0.6)
MOST_MEMBERS = 64  # A chain chooses from at most so many members of one constraint.
REPAIR_STEP_WORK = 5.5


# Moves of labels
class LabelPlan(NamedTuple):
    hot: float  # At first it goes uphill this share as often as at the highest temperature.
    cold: float  # The last temperature is this multiple of that for COLD_SHARE.
    fall: float  # A price falls by this while its constraint holds.
    mass: float = 0.0  # On several levels, a merged item takes at most this share of a resource.


class LabelPlans(NamedTuple):
    fresh: tuple[LabelPlan, ...]
    from_best: tuple[LabelPlan, ...]
    first_sweeps: float
    growth: float  # The runs grow by this from round to round.


GROUP_SHARES = 4.0, 3.0
LABEL_PRICE_RISE, SOFT_FALL, MIDDLE_FALL, FIRM_FALL = 1.05, 0.98, 0.995, 0.999
LABEL_PLANS = LabelPlans(
    (LabelPlan(0.6, 0.8, MIDDLE_FALL), LabelPlan(0.9, 1.0, SOFT_FALL), LabelPlan(0.3, 0.6, FIRM_FALL)),
    (LabelPlan(0.1, 0.6, MIDDLE_FALL), LabelPlan(0.25, 0.8, FIRM_FALL)),
    first_sweeps=100,
    growth=3.0,
)
POLISHING_SHARE, LONGEST_LABEL_RUN = 0.3, 0.2  # They are shares of a fresh run, and of the time limit.
LONGEST_CHALLENGE = 0.2  # It is a share of the longest run.
COLD_SHARE, COOLING_POWER, SETTLING_SWEEPS = 0.01, 1.2, 6
DESCENT_TEMPERATURE = 0.02  # It is a share of the typical cost of a change.
FEWEST_LABEL_STAGES = 20
LABELS_FIRM_FROM, QUENCHED_FROM, QUENCH = 0.8, 0.95, 0.3  # The first two are shares of a run.
MOST_OVERRUN = 4  # A run that has no feasible point may take so many times its work.
FIRST_LABEL_PRICE, LEAST_LABEL_PRICE = 2.0, 0.002  # They are in temperatures, for a typical use.
# Prices change so often in a sweep, but only after so many visits for each of them, and so many in all.
PRICINGS_PER_SWEEP, VISITS_PER_PRICE, LEAST_PRICING_PERIOD = 8, 2, 32
SWAPS_PER_VISIT, DRAWN_HOLDERS = 6, 2
LONGEST_EJECTION, VISITS_PER_EJECTION = 6, 4
# The first run cools by a factor after each sweep of at least so many visits, until it goes uphill this rarely.
MEASURED_COOLING, MEASURED_VISITS, FROZEN_SHARE, MOST_MEASURED_STAGES = 0.75, 1000, 0.01, 60
MOST_VISIT_WORK = 1000
SKIPPING_WORK, VISIT_WORK, CANDIDATE_WORK, LINK_WORK, LOOKUP_WORK = 8, 15, 10, 50, 100
TAKING_WORK, CLASH_WORK, USE_WORK = 35, 2, 4
SWEPT_ITEM_WORK, SWEPT_ARC_WORK = 60.0, 0.1
NEW_WALK_WORK, LABELLING_WORK, LABELLED_TERM_WORK = 10.0, 50.0, 100.0  # They are for each value or term.

# Several levels
MULTILEVEL_SHARES, MULTILEVEL_WAIT = (5.0, 1.0), 50.0  # It waits for the latter work for each arc.
LEAST_MULTILEVEL_VARIABLES = 200
MULTILEVEL_PLANS = LabelPlans(
    (
        LabelPlan(0.1, 1.0, SOFT_FALL, 0.4),
        LabelPlan(0.02, 0.6, SOFT_FALL, 0.02),
        LabelPlan(0.01, 0.5, SOFT_FALL, 0.1),
        LabelPlan(0.3, 1.0, MIDDLE_FALL, 0.02),
    ),
    (LabelPlan(0.05, 0.7, SOFT_FALL, 0.4), LabelPlan(0.2, 1.0, SOFT_FALL, 0.05)),
    first_sweeps=100,
    growth=1.1,
)
COARSEST_SHARE = 0.8
COARSEST_ITEMS, MOST_UNMERGED, RATING_NOISE = 200, 0.9, 1.3
SAMPLED_WEIGHTS = 20_000
LEVEL_WORK, COARSENING_WORK = 500_000.0, (100.0, 15.0)  # The latter is for each value, and for each arc.

# Moves that are sequences of flips
LONE_FLIP_WORK, ROW_TERM_WORK = 10, 6

# Moves that defined variables follow
GATE_MOST_VARIABLES, GATE_SHARES = 200_000, (12.0, 12.0)
FIRST_GATE_SWEEPS, GATE_GROWTH, GATE_STAGES = 15.0, 1.5, 30
GATE_HOT, GATE_COLD = (0.1, 0.2), 0.02  # These are the shares of the moves from a random point that would be accepted.
RESIDUAL_COLD = 1.0, 0.1, 0.01  # Squared residuals shrink as a run goes on, so it ends colder by one of these factors.
# The first prices are in typical moves. They rise by the factor after each stage that ends infeasible.
GATE_PRICES, GATE_RISE = (0.2, 1.0, 3.0), 1.15
GATE_SAMPLE = 200  # At least so many moves set the temperatures.
PARTNER_DRAWS = 8
GATE_MOVE_WORK, GATE_SETUP_WORK = 20, 50.0  # The latter is for each term of a constraint.

# Moves in an order or a clustering
RELATION_SHARES = 10.0, 10.0
RELATION_HOT, RELATION_COLD = (0.6, 0.9, 0.4, 0.97), 0.05  # These shares of the cheapest changes would be accepted.
FIRST_RELATION_SWEEPS, RELATION_GROWTH, RELATION_STAGES, RELATION_DESCENT_SWEEPS = 30.0, 1.3, 20, 4.0
RELATION_RISE, RELATION_RELIEF = 1.6, 0.2  # The price rises after a stage that ends infeasible, and falls after a run.
MOST_NOISE, PLACE_WORK = 8.0, 4  # A place that costs more temperatures than the former is not drawn.

# The descent without kernels
PLAIN_DESCENT_RAISE = 1.3  # Where it is stuck, the weights of the violated constraints grow by this factor.
PLAIN_DESCENT_RAISES = 300  # It gives up after so many of these.
PLAIN_DESCENT_KICK_INTERVAL, PLAIN_DESCENT_KICKED = 4, 2  # With every fourth, two of their variables flip at random.

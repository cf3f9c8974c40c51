"""The names of the reductions, by which `without` switches them off and a result accounts for them."""

PRESOLVE = "presolve"  # It stands for all reductions that come before the search.

SIGN_PATTERN = "sign_pattern"
SMALL_DEGREES, ROOF_DUALITY, LOW_TREEWIDTH, BLOCKS = "small_degrees", "roof_duality", "low_treewidth", "blocks"
REDUNDANT_CONSTRAINTS, PROBING, PRODUCTS = "redundant_constraints", "probing", "products"
BEFORE_THE_SEARCH = SMALL_DEGREES, ROOF_DUALITY, LOW_TREEWIDTH, BLOCKS, REDUNDANT_CONSTRAINTS, PROBING, PRODUCTS

PENALTIES, SYMMETRY, DOMINANCE, DUAL_FIXING = "penalties", "symmetry", "dominance", "dual_fixing"
IN_THE_SEARCH = PENALTIES, SYMMETRY, DOMINANCE, DUAL_FIXING

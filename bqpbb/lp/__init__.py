"""Linear programs for the subsolvers that need one. HiGHS only proposes multipliers, and `rows.py` proves the bound."""

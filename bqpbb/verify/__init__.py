"""The certificate checker. It shares no code with the search, and every inequality that it accepts holds in integers.

Read it in this order: reader, objective, stated_rows, ranges, integer_rows, exact_problem, nodes, forms, bounds, tree,
checker. docs/certificates.md gives the argument.
"""

from bqpbb.verify.checker import Verification, verify

__all__ = ["Verification", "verify"]

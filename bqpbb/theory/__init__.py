"""The results of five papers, one module for each, in that paper's own notation.

These functions work in floating point, to the accuracy of a conic solver. For proofs, use `bqpbb.solve`.
"""

from bqpbb.theory import beck_teboulle, hager_krylyuk, poljak_rendl_wolkowicz, sun_liu_li_gao, zhang

__all__ = ["beck_teboulle", "hager_krylyuk", "poljak_rendl_wolkowicz", "sun_liu_li_gao", "zhang"]

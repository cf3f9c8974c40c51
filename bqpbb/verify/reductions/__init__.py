"""The rules that derive new problems: branching, presolve, recognised penalties and symmetry."""

"""Adapters to other solvers and libraries. Each imports its library only when it is used."""

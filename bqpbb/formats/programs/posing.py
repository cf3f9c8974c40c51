"""The last step of each reader of programs."""

from bqpbb.errors import InputError
from bqpbb.formats.text import Source
from bqpbb.problem import Problem
from bqpbb.problem.input.domains import Domains, problem_without_helpers
from bqpbb.problem.input.programs import Program

_NAMES_SHOWN = 5


def posed(source: Source, program: Program, domains: Domains, has_names: bool = True) -> Problem:
    try:
        problem, helpers = problem_without_helpers(program, domains, has_names)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    if helpers:
        shown = ", ".join(map(str, helpers[:_NAMES_SHOWN])) + ", ..." * (len(helpers) > _NAMES_SHOWN)
        source.note(f"it substituted the variables that bounds or one row define, and leaves them out: {shown}")
    return problem

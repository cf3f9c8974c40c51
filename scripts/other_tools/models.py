"""Small seeded models as plain data, and their optima by enumeration."""

import itertools
import math
import random
from dataclasses import dataclass, field
from typing import Any

Terms = dict[tuple[int, ...], float]  # over no, one or two variables

NAMES = {
    "plain": ["x0", "x1", "x2", "x3", "x4", "x5"],
    "brackets": ["x[0,1]", "x[1,0]", "y[a]", "y[b][2]", "z(3)", "w{1}"],
    "hyphens": ["New-York", "Rome", "a-1", "a", "Bern-Riga", "x_-1"],
    "keywords": ["bin", "gen", "st", "max", "end", "free"],
    "numeric": ["e1", "E", "inf", "x.1", "nan", "e5x"],
    "prefixes": ["bounds1", "MIN_x", "subject", "to", "RHS", "integer"],
    "unicode": ["Zürich", "Łódź", "x#1", "a&b", "p@q", "q'"],
    "long": [f"a_rather_long_name_of_a_variable_number_{k}" for k in range(6)],
}


@dataclass
class Model:
    name: str
    sense: str
    names: list[str]
    objective: Terms
    rows: list[tuple[Terms, float, float]] = field(default_factory=list)
    fixed: dict[int, int] = field(default_factory=dict)
    indicators: list[tuple[int, int, Terms, float]] = field(default_factory=list)  # if x[k] is the value: terms <= side

    def is_linear(self) -> bool:
        return self.has_linear_rows() and all(len(key) < 2 for key in self.objective)

    def has_linear_rows(self) -> bool:
        return all(len(key) < 2 for terms, _, _ in self.rows for key in terms)

    def admits(self, x: Any) -> bool:
        return (
            all(x[k] == value for k, value in self.fixed.items())
            and all(lower - 1e-9 <= total(terms, x) <= upper + 1e-9 for terms, lower, upper in self.rows)
            and all(x[k] != value or total(terms, x) <= side for k, value, terms, side in self.indicators)
        )

    def optimum(self) -> float | None:
        values = [total(self.objective, x) for x in itertools.product((0, 1), repeat=6) if self.admits(x)]
        return (min if self.sense == "min" else max)(values, default=None)


def total(terms: Terms, x: Any) -> Any:
    """With numbers, or with a tool's own variables."""
    parts = (
        weight * x[key[0]] * x[key[1]] if len(key) == 2 else weight * x[key[0]] if key else weight
        for key, weight in terms.items()
    )
    return sum(parts)


def models(seed: int, count: int = 48) -> list[Model]:
    return [_model(random.Random(f"{seed} {number}"), number) for number in range(count)]


def _model(draw: random.Random, number: int) -> Model:
    unit, style = draw.choice([1, 1, 0.5, 0.1, 1000]), list(NAMES)[number % len(NAMES)]

    def terms(products: int, has_constant: bool, unit: float) -> Terms:
        keys = [(k,) for k in range(6) if draw.random() < 0.85 or k == 0] + [()] * has_constant
        keys += draw.sample(list(itertools.combinations_with_replacement(range(6), 2)), products)
        return {key: round(draw.choice([-1, 1]) * draw.randint(1, 9) * unit, 1) for key in keys}

    is_quadratic = number // len(NAMES) % 2 == 1
    model = Model(
        f"{style}{number}",
        draw.choice(["min", "max"]),
        NAMES[style],
        terms(6 * is_quadratic, draw.random() < 0.6, unit),
    )
    inside = [draw.randrange(2) for _ in range(6)]
    for _ in range(draw.randrange(4)):
        row = terms(2 * (is_quadratic and draw.random() < 0.3), draw.random() < 0.3, draw.choice([1, 0.1]))
        at = round(total(row, inside), 1)
        sides = [(-math.inf, at), (at, math.inf), (at, at), (round(at - 1, 1), round(at + 2, 1))]
        model.rows.append((row, *draw.choice(sides if max(map(len, row)) < 2 else sides[:3])))
    if draw.random() < 0.3:
        model.fixed = {k: inside[k] for k in draw.sample(range(6), 2)}
    if draw.random() < 0.25:
        row = {key: weight for key, weight in terms(0, False, 1).items() if key != (5,)}
        model.indicators.append((5, draw.randrange(2), row, total(row, inside)))
    return model

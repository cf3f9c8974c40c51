"""Squared rows with unequal coefficients. The couplings of a variable that is in no other row, such as a slack bit,
are a multiple of the row, and a twin tells the variable's own coefficient."""

from collections.abc import Iterator

import numpy as np

from bqpbb.jit.arrays import Floats, Ints
from bqpbb.jit.stopping import check
from bqpbb.presolve.structure import tuning
from bqpbb.presolve.structure.detection import Detection, Square
from bqpbb.presolve.structure.finders.twins import twins_of


def find_weighted_rows(detection: Detection) -> None:
    while any(_add_row_at(detection, pivot) for pivot in _pivots(detection)):
        check(detection.stop)


def _pivots(detection: Detection) -> list[int]:
    """Return the strongest of the vertices with few neighbours, since the costs blur their couplings least."""
    ranked = np.lexsort((-detection.masses, detection.degrees))
    degrees = detection.degrees[ranked]
    firsts = ranked[1:][(degrees[1:] > degrees[:-1]) & (degrees[1:] >= tuning.LEAST_MEMBERS - 1)]
    return list(dict.fromkeys([*firsts[: tuning.PIVOT_DEGREES].tolist(), int(detection.masses.argmax())]))


def _add_row_at(detection: Detection, pivot: int) -> bool:
    if not (twins := twins_of(detection, detection.left, pivot, tuning.TWIN_NOISE, tuning.TWIN_OUTLIERS)):
        return False
    others, couplings = detection.row_of(pivot)
    best = np.lexsort((-np.abs(twins.ratios), twins.errors.round(6)))[0]
    of_pivot = couplings[others == twins.vertices[best]][0] / twins.ratios[best]  # This is weight * a[pivot] ** 2.
    typical = np.median(np.abs(couplings)) * (1 + tuning.TWIN_NOISE)
    if max(np.abs(couplings).max(), abs(of_pivot)) < 1.5 * typical < 2 * np.quantile(np.abs(couplings), 0.2):
        return False  # This is a group, with a few costs inside.
    for coefficients in _integer_rows(couplings, of_pivot):
        largest, mass = np.abs(couplings).argmax(), float(np.abs(coefficients).sum())
        weight = round(couplings[largest] / (float(coefficients[largest]) * coefficients[-1]))
        if weight < 1 or weight * mass**2 > tuning.MOST_MASS:
            continue
        square = Square(np.append(others, pivot)[coefficients != 0], coefficients[coefficients != 0], weight)
        if detection.add([square], weight * (mass**2 - (coefficients.astype(float) ** 2).sum()) / 2):
            return True
    return False


def _integer_rows(couplings: Ints, of_pivot: float) -> Iterator[Ints]:
    """Yield the integer rows that the couplings may be a multiple of, exactly or but for noise."""
    values = np.append(couplings, of_pivot)
    if (exact := _rounded(values / np.gcd.reduce(couplings))) is not None:
        yield exact
    values = _levelled(values)
    least = float(np.abs(values).min())
    smallest = np.unique(np.abs(values) / least)[: tuning.SCANNED_COEFFICIENTS]
    scaled = np.arange(1, tuning.MOST_LEAST_COEFFICIENT)[:, None] * smallest
    fits = np.abs(scaled - np.rint(scaled)).max(axis=1) < 2 * tuning.MOST_ROUNDING
    for multiple in 1 + np.flatnonzero(fits)[: tuning.SCANNED_UNITS]:
        if (blurred := _refined(values, least / multiple)) is not None:
            yield blurred


def _levelled(values: Floats) -> Floats:
    """If a few magnitudes recur, as those of bits do, what tells one from the median of its kind is noise."""
    ranked = np.sort(np.abs(values))
    levels = np.split(ranked, 1 + np.flatnonzero(ranked[1:] > tuning.LEVEL_SPREAD * ranked[:-1]))
    if any(len(level) < tuning.LEAST_MEMBERS or level[-1] > tuning.LEVEL_SPREAD * level[0] for level in levels):
        return values
    places = np.searchsorted([level[-1] for level in levels], np.abs(values))
    return np.asarray(np.sign(values) * np.array([np.median(level) for level in levels])[places])


def _refined(values: Floats, unit: float) -> Ints | None:
    """The small values correct the unit for the larger ones."""
    for limit in 4.0 ** np.arange(1, 12):
        if (counts := np.rint(values / unit) * (np.abs(values) < limit * unit)).any():
            unit = float(values @ counts / (counts @ counts))
    return _rounded(values / unit)


def _rounded(values: Floats) -> Ints | None:
    nearest = np.rint(values)
    is_whole = np.abs(values - nearest).max() <= tuning.MOST_ROUNDING and nearest[-1] and np.abs(nearest).max() < 2**31
    return nearest.astype(np.int64) if is_whole else None

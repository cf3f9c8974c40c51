"""Every section and field of a file is used, or the file is refused."""

import itertools
import json

import dimod
import numpy as np
import openpyxl
import pytest

from bqpbb import InputError, read, solve


def mps(top="", columns=" n cost -2 cap 1", rhs=" set cap 9", bounds=" UP set n 4", end=""):
    marked = f" m 'MARKER' 'INTORG'\n{columns}\n m 'MARKER' 'INTEND'"
    return f"NAME own\n{top}ROWS\n N cost\n L cap\nCOLUMNS\n{marked}\nRHS\n{rhs}\nBOUNDS\n{bounds}\nENDATA\n{end}"


def lp(objective="- 2 n", rows="", bounds="n <= 4", end=""):
    return f"min\n {objective}\nst\n{rows}\nbounds\n {bounds}\ngeneral\n n k\nend\n{end}"


def qplib(code="LGB", kind="2", cost="-2", end="0"):
    return "\n".join(["own", code, "minimize", "1", "0", "1", f"1 {cost}", "0", "1e20", *"0050", kind, *"000000", end])


READ = {
    "name-below.mps": (mps().replace("NAME own", "NAME\n  own"), -8),
    "crossed.mps": (mps(bounds=" LO set n 0\n UP set n -1"), None),
    "priorities.mps": (mps(end="IMPORTANCES\n n 5\n"), -8),
    "remark.mps": (mps(columns=" n cost -2 $ a gain\n n cap 1"), -8),
    "dollar-name.mps": (mps(columns=" n cost -2 cap 1 $ both").replace("cap", "$cap"), -8),
    "long-bound.mps": (mps(bounds=" UP set n 99999999999999999999"), -18),
    "long-side.mps": (mps(rhs=" set cap 9223372036854775807"), -8),
    "signature.lp": (lp(bounds="n <= 4\n k <= 1", end="written by hand"), -8),
    "bit-by-a-row.lp": (lp("- 2 n + 3 k", " k <= 1\n c: k = 0 -> n <= 1"), -5),
    "large-quotient.lp": (lp("- n", " 0.07 n <= 7000000.07", "k <= 1"), -100_000_001),
    "tiny-row.lp": (lp("- n", " 1e-10 y + 1e-10 z >= 7e-10", "n <= 1\n k <= 1\n y = 3\n z = 2"), None),
    "binary.qplib": (qplib(), -2),
    "integer.qplib": (qplib(kind="1"), -10),
    "remark.qplib": (qplib(cost="-2 1 line with a cost"), -2),
    "scaled.opb": ("* Obj. scale : -0.5\n* Obj. offset : -2\nmin: -4 x1 +1 x2 ;\n+1 x2 -1 x1 >= 0 ;", 2.5),
    "times.opb": ("min: -3*x1*~x2 +1 * x1 ;", -2),
    "strict.opb": ("min: -1 x1 -2 x2 -4 x3 ;\n+1 x1 +1 x2 +1 x3 < 3 ;\n-1 x3 > -1 ;", -3),
    "negative.wcnf": ("-5 1 2 0\n2 1 0\n", -3),
    "satlib.cnf": ("p cnf 1 2\n1 0\n-1 0\n%\n0\n", 1),
    "case.csv": ("x,B,A\na,2,-1\nb,-3,0\n", -3),
    "numbers-as-names.csv": ("item,7,9\n7,-1,4\n9,0,-2\n", -2),
}
REFUSED = {
    "section.mps": (mps(top="GOAL\n MAX\n"), "cannot use the section GOAL"),
    "after.mps": (mps(end="PRIORITY n 5\n"), "after ENDATA"),
    "twice.mps": (mps(rhs=" set cap 9\nRHS\n set cap 2"), "RHS stands twice"),
    "two-sides.mps": (mps(rhs=" one cap 9\n two cost 1"), "the sets 'one' and 'two'"),
    "two-bounds.mps": (mps(bounds=" UP one n 4\n UP two n 1"), "the sets 'one' and 'two'"),
    "marker.mps": (mps().replace("INTEND", "SOSEND"), "marker 'SOSEND'"),
    "range.mps": (mps(rhs=" set cap 9\nRANGES\n set cost 2"), "objective cannot have a range"),
    "indicator.mps": (mps(bounds=" UP set n 4\nINDICATORS\n IF cap n 1"), "indicator 'n' must be a binary"),
    "rounded-side.mps": (mps(rhs=" set cap 9007199254740993"), "beyond 2"),
    "rounded-side.lp": (lp(rows=" n + k <= 9007199254740993"), "beyond 2"),
    "indicator.lp": (lp(rows=" c: n = 0 -> k <= 1", bounds="n <= 4\n k <= 4"), "indicator 'n' must be a binary"),
    "zero.lp": (lp("[ n * k ] / 0.0"), "cannot divide by 0.0"),
    "late.lp": (lp(bounds="n <= 4\n k <= 1", end=" n <= 1"), "follows `end`"),
    "code.qplib": (qplib(code="LXB"), "three letters"),
    "kind.qplib": (qplib(kind="3"), "must be 0, 1 or 2"),
    "field.qplib": (qplib(cost="1 -2"), "expected 2 fields"),
    "more.qplib": (qplib(end="0\n1 1 5"), "expected the end"),
    "fraction.opb": ("+0.5 x1 > 0 ;", "only for whole numbers"),
    "equation.opb": ("+90000000000000000001 x1 +1 x2 = 1 ;", "beyond 2"),
    "star.opb": ("min: +1 x1 * ;", "expected one objective"),
    "zero.wcnf": ("h 1 0 2 0\n", "inside a clause"),
    "more.cnf": ("p cnf 1 1\n1 0\n%\n-1 0\n", "clauses follow"),
    "weights.csv": ("name,cost\nx,1\ny,2\nz,1\nx,3\n", "'cost' would be taken for vertices"),
    "model.json": (json.dumps(dimod.Binary("x").to_serializable() | {"scale": 2}), "'scale' is not known"),
    "graph.json": ('{"nodes": [{"id": 1}], "edges": [{"source": 1, "target": 2}], "pins": [1]}', "key 'pins'"),
}


@pytest.mark.parametrize("name", READ)
def test_read(name, tmp_path):
    (tmp_path / name).write_text(READ[name][0])
    assert solve(read(tmp_path / name)).objective == READ[name][1]


@pytest.mark.parametrize("name", REFUSED)
def test_refused(name, tmp_path):
    (tmp_path / name).write_text(REFUSED[name][0])
    with pytest.raises(InputError, match=REFUSED[name][1]):
        read(tmp_path / name)


@pytest.mark.parametrize("relation", [">=", "<=", ">", "<"])
def test_long_integers_that_decide_a_row_alone_keep_their_meaning(relation, tmp_path):
    random, holds = np.random.default_rng(0), {">=": int.__ge__, "<=": int.__le__, ">": int.__gt__, "<": int.__lt__}
    for _ in range(20):
        large = (1 if relation[0] == ">" else -1) * (10**25 + 7)
        weights, side = [large, *random.integers(-5, 6, 3).tolist()], int(random.integers(-8, 9))
        terms = " ".join(f"{weight:+} x{k}" for k, weight in enumerate(weights, 1))
        (tmp_path / "row.opb").write_text(f"{terms} {relation} {side} ;")
        problem = read(tmp_path / "row.opb")
        for x in itertools.product((0, 1), repeat=4):
            assert problem.is_feasible(x) == holds[relation](sum(map(int.__mul__, weights, x)), side)


def test_a_hidden_sheet_is_not_the_problem(tmp_path):
    book = openpyxl.Workbook()
    for sheet, cost in ((book.active, -100), (book.create_sheet(), -3)):
        sheet.append([cost, 1.5])
        sheet.append([0.5, 2])
    book.active, book.worksheets[0].sheet_state = 1, "hidden"
    book.save(tmp_path / "book.xlsx")
    assert (
        solve(read(tmp_path / "book.xlsx")).objective == solve(read(tmp_path / "book.xlsx", instance=1)).objective == -3
    )

"""A table is read only if one reading alone fits it."""

import numpy as np
import openpyxl
import pytest

from bqpbb import InputError, read, solve


def optimum_of(folder, text, **options):
    (folder / "table").write_text(text)
    return solve(read(folder / "table", **options)).objective


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("node_a,node_b\nA,B\nB,C\nA,C\n", 2),
        ("A,B\nB,C\nA,C\n", 2),
        ("n1,n2\nn2,n3\nn1,n3\nn3,n4\n", 3),
        (",source,target\n0,7,8\n1,8,9\n2,9,7\n", 2),
        ("id,left,right\n5,7,8\n6,8,9\n7,9,7\n8,9,1\n", 3),
        ("source,target,id\n1,2,50\n2,3,70\n", 2),
        ("source,target,km\n1,2,50\n2,3,70\n", 120),
        ("source,target,kind\n1,2,road\n2,3,rail\n", 2),
        ("source,target\n4,3\n1,2\n2,3\n3,1\n", 3),
        ("source,target,weight,\na,b,2,0\nb,c,3,1\n", 5),
        ("u,v,w\n1,2,5\n2,3,7\n3,4,1\n", 13),
        ("0,a,b,2\n1,b,c,3\n", 5),
        ("0,5,6,2\n1,6,7,3\n2,7,8,1\n3,8,9,1\n4,9,4,1\n5,4,3,1\n", 9),
        ("from to weight\n1 a b 2\n2 b c 3\n", 5),
        (",0,1,2\n0,a,b,2\n1,b,c,3\n2,c,d,1\n3,d,e,1\n", 7),
        ("0,1,2\n1,2,-4\n2,3,1\n0,3,-6\n", -9),
        (",0,1,2\n0,4,3,1\n1,0,5,1\n2,5,1,1\n3,3,1,2\n", 5),
        ("0 1 2\n1 2 4\n2 3 1\n0 3 6\n", 13),
        ("a;b;1.200,5\nb;c;1.000\n", 2200.5),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'weight': np.float64(2.5), 'colour': 'red, or so'}\n", 3.5),
        ('[{"from": "a", "to": "b", "cost": 2}, {"from": "b", "to": "c", "cost": 3}]', 5),
        ('{"Q": [[1, 2], [3, 0]]}', 0),
    ],
)
def test_one_reading_fits(text, optimum, tmp_path):
    assert optimum_of(tmp_path, text) == optimum


@pytest.mark.parametrize(
    ("text", "flag", "readings"),
    [
        ("buyer,seller\nA,B\nB,C\n", "header", {True: 2, False: 3}),
        ("u,v\nv,w\nw,x\n", "header", {True: 2, False: 3}),
        ("0,1,2\n1,2,5\n2,3,5\n3,4,5\n4,5,5\n", "header", {True: 20, False: 22}),
        ("0,7,8\n1,8,9\n2,9,7\n3,9,5\n4,5,6\n", "index", {True: 4, False: 35}),
        ("from,to,year\na,b,2001\nb,c,1999\n", "columns", {"from,to": 2, "from,to,year": 4000}),
        ("from,to,km,toll\na,b,1,10\nb,c,2,20\n", "columns", {"1,2,3": 3, ("from", "to", "toll"): 30}),
        ("a;b;2,5\nb;c;1.200\n", "decimal", {"comma": 1202.5}),
        ("a;b;2\nb;c;1.200\n", "decimal", {"comma": 1202, "point": 3.2}),
        ("0,1\n1,2\n0,2\n", "format", {"maxcut": 2, "matrix": 0}),
        ("0,5,2,1\n1,2,4,1\n2,4,3,1\n3,0,2,1\n", "format", {"matrix": 0}),
        ("x,y,z\n1,2,3\n2,3,4\n3,4,5\n", "format", {"maxcut": 12, "matrix": 0}),
    ],
)
def test_two_readings_fit(text, flag, readings, tmp_path):
    with pytest.raises(InputError, match=rf"table:\d+: .*--{flag}"):
        optimum_of(tmp_path, text)
    assert {choice: optimum_of(tmp_path, text, **{flag: choice}) for choice in readings} == readings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,\nb,c,3\nc,d,1\n", ":1: expected 3 cells"),
        ("a,b,n/a\nb,c,3\nc,d,1\n", ":1: .*'n/a'"),
        ("New York b 5\nb c 3\nc d 1\n", ":1: expected 3 cells"),
        ("New York b\nb c\nc d\n", ":1: expected 2 cells"),
        ("l 2 5\n2 3 3\n3 4 1\n4 5 1\n5 6 1\n", ":1: .*'l'"),
        (",a,b,c,d\na,1,n/a,0,0\nb,0,1,2,0\nc,0,0,1,2\nd,0,0,0,1\n", ":2: .*'n/a'"),
        ("1,0,0,0\n0,1,2,0\n0,0,1,2\nn/a,0,0,1\n", ":4: .*'n/a'"),
        ("#DIV/0!,2,5\n2,3,3\n3,4,1\n4,5,1\n5,6,1\n", ":1: .*'#DIV/0!'"),
        ("source,target,weight\n1,2,\n2,3,\n", "'weight' is empty"),
        ("1,0,0,0,a\n0,1,2,0,b\n0,0,1,2,c\n0,0,0,1,d\n", ":1: the names of the rows must stand in the first"),
        ("[[1, null], [0, 1]]", "'null'"),
        ("[[1, 2],\n [0, 1", ":2: this is not JSON"),
    ],
)
def test_a_faulty_line_is_named_and_never_skipped(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        optimum_of(tmp_path, text)


def test_workbooks_with_several_sheets_or_bare_formulas(tmp_path):
    book = openpyxl.Workbook()
    for sheet, last in ((book.active, -2), (book.create_sheet(), "=A1")):
        sheet.append(["\N{MINUS SIGN}1", 0.5])
        sheet.append([0, last])
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="--instance"):
        read(path)
    with pytest.raises(InputError, match="formula in B2"):
        read(path, instance=2)
    assert solve(read(path, instance=1)).objective == -2.5


def test_a_vertex_without_edges_is_kept(tmp_path):
    (tmp_path / "a").write_text('{"nodes": [{"id": 1}, {"id": 2}, {"id": 9}], "links": [{"source": 1, "target": 2}]}')
    assert read(tmp_path / "a").labels == ("1", "2", "9")


@pytest.mark.parametrize(
    ("change", "message"), [(lambda data: data * 2, "more follows"), (lambda data: data.replace(b"}", b" "), "no .npy")]
)
def test_a_npy_file_must_be_one_whole_array(change, message, tmp_path):
    np.save(path := tmp_path / "a.npy", np.eye(2))
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        read(path)

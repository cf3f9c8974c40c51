import pytest

from bqpbb import InputError, read, solve

GRAPH = "3 3\n1 2 4\n2 3 2.5\n1 3 -1\n"


def write(tmp_path, content, name="instance"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "content",
    [
        GRAPH,
        GRAPH.strip(),
        GRAPH.replace("\n", "\r\n"),
        GRAPH.replace("\n", "\r"),
        GRAPH.replace(" ", "\t"),
        GRAPH.encode("utf-8-sig"),
        GRAPH.encode("utf-16"),
        GRAPH.encode("utf-16-be"),
        ("# Zürich\n\n" + GRAPH).encode("latin-1"),
        "3 3 J\n 2 1 +4 # reversed\n\n2 3 25e-1\n1 3 -1.0\n\n",
        "3 6\n1 2 4\n2 1 4\n2 3 2.5\n3 2 2.5\n1 3 -1\n3 1 -1\n",
    ],
)
def test_a_graph_as_people_save_it(tmp_path, content):
    assert solve(read(write(tmp_path, content))).objective == 6.5


def test_a_qubo_entry_off_the_diagonal_counts_twice(tmp_path):
    content = "2 3\n1 1 1\n1 2 -3\n2 2 2\n"
    for problem in (
        read(write(tmp_path, content, "a.sparse")),
        read(write(tmp_path, content), format="qubo"),
        read(write(tmp_path, "# format: qubo\n" + content)),
    ):
        assert (problem.sense, problem.evaluate([1, 1])) == ("min", -3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ":1: the file is empty"),
        ("three 3\n", ":1: the number of variables must be a whole number"),
        ("1 2 4\n2 3 1\n", ":1: expected the header"),
        ("1000000000000 1\n", ":1: the header claims"),
        ("3 3\n1 2 4\n", ":2: the file is truncated"),
        ("3 2\n1 2 4\n2 3", ":3: expected `i j weight`"),
        ("3 1\n1 2 4\n2 3 1\n", ":3: more entries"),
        ("3 1\n# note\n1 4 1\n", ":3: index 4 is out of range"),
        ("3 1\n0 1 1\n", ":2: index 0 is out of range"),
        ("3 1\n-1 2 1\n", ":2: index -1 is out of range"),
        ("3 1\n1.5 2 1\n", ":2: an index must be a whole number"),
        ("3 1\n1 2 nan\n", ":2: the weight must be finite"),
        ("3 1\n1 2 -inf\n", ":2: the weight must be finite"),
        ("3 1\n1 2 1_0\n", ":2: the weight must be a number"),
        ("3 1\n1 2 9007199254740993\n", r":2: the integer 9007199254740993 is beyond"),
        ("3 2\n1 2 1\n2 1 5\n", r":3: the pair \(1, 2\) was already given on line 2"),
        ("3 1\n2 2 1\n", ":2: a diagonal entry.*--format"),
        (b"\x1f\x8b\x08\x00\x00", ": this is not a text file"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match="instance" + message):
        read(write(tmp_path, content))


def test_missing_files_and_unknown_formats(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="unknown format 'xml'"):
        read(write(tmp_path, GRAPH), format="xml")

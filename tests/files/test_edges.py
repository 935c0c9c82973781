import gzip
import io
import json
import zipfile

import networkx
import pytest
import scipy

import denseblocks
from ringwatch.errors import RingwatchError
from ringwatch.files.edges import read_edges

EDGES = [(user, product) for user in ("7001", "7002", "7003") for product in ("1", "2")]


@pytest.fixture
def edges(write, monkeypatch):
    """The edges as they were given to the graph, by name."""
    monkeypatch.setattr(denseblocks.Graph, "from_edges", lambda left, right: (left, right))

    def edges(content, **options):
        said = []
        ends, left, right = read_edges(
            write(content) if content else "out", say=said.append, **options
        )
        edges.said = "\n".join(said)
        return [(left[a], right[b]) for a, b in zip(*ends, strict=True)]

    return edges


def listed(pattern, some=EDGES):
    return "".join(pattern.format(u=u, p=p, n=n) + "\n" for n, (u, p) in enumerate(some))


def from_networkx(**options):
    graph = networkx.DiGraph()
    graph.add_edges_from(EDGES, stars=5, note="a, b; c")
    return "\n".join(networkx.generate_edgelist(graph, **options))


FORMS = {
    "spaces": listed("{u} {p}"),
    "KONECT": "% bip\n% 6 3 2\n" + listed("{u}\t{p} 1 99").replace("\t", " "),
    "bars": listed("{u}|{p}"),
    "colons": listed("{u}::{p}::5"),
    "a weight with a comma": listed("{u} {p} 4,5"),
    "row numbers": "id,user_id,product_id\n" + listed("{n},{u},{p}"),
    "a data frame's index": ",author,paper\n" + listed("{n},{u},{p}"),
    "the product first": "Product ID;stars;User ID\n" + listed("{p};5;{u}"),
    "a name beside the id": "user,userId,movieId\n" + listed("x,{u},{p}"),
    "an unknown header": "author\tpaper\n" + listed("{u}\t{p}"),
    "a header in a comment": "# id,user,item\n" + listed("{n},{u},{p}"),
    "a title": "Weekly report\n\n" + listed("{u}\t{p}"),
    "a title and a header": "sep=,\nWeekly report,\n,\nsource,target\n-,-\n" + listed("{u},{p}"),
    "joined": f"\ufeffleft,right\n{listed('{u},{p}', EDGES[:3])}"
    f"\ufeffright,left\n{listed('{p},{u}', EDGES[3:])}",
    "floats": listed("{u},{p}", EDGES[:3]) + listed("{u}.0,{p}.0", EDGES[3:]),
    "text over lines": "text,user,item\n" + listed('"a\nb, c, d",{u},{p}'),
    "NetworkX": from_networkx(),
    "NetworkX with commas": from_networkx(delimiter=","),
    "NetworkX with no data": listed("{u} {p} {{}}"),
    "Matrix Market": "%%MatrixMarket matrix coordinate real general\n%\n7003 2 6\n"
    + listed("{u} {p} 1.5"),
    "JSON lines": "".join(json.dumps({"asin": p, "reviewerID": u}) + "\n" for u, p in EDGES),
    "node-link JSON": json.dumps(networkx.node_link_data(networkx.DiGraph(EDGES))),
    "gzip": gzip.compress(listed("{u},{p}").encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_edges(edges, form):
    assert edges(FORMS[form]) == EDGES
    assert edges.said.endswith("Edges: 6. Left ids: 3. Right ids: 2.")


@pytest.mark.parametrize(
    ("text", "delimiter"),
    [
        ("go to\nfrom to\nto be\nbe it\n", " "),
        ("John Smith,Blue Mug\nAnn Lee,Blue Mug\n", ","),
        ("10 20 High St,mug\n", ","),
        ("a|b c\nd|e c\n", " "),
        ("admin,1\n2,1\n3,1\n4,1\n", ","),
        ("a,b\na,1\nc,2\nd,3\n", ","),
        ("[1],{x}\n[2],{x}\n", ","),
    ],
)
def test_edges_that_only_look_like_something_else(edges, text, delimiter):
    assert edges(text) == [tuple(line.split(delimiter)) for line in text.splitlines()]


def test_a_symmetric_matrix_has_both_its_triangles(edges):
    matrix = scipy.sparse.coo_array([[1, 1, 0], [1, 0, 1], [0, 1, 0]])
    scipy.io.mmwrite(file := io.BytesIO(), matrix, symmetry="symmetric")
    assert sorted(edges(file.getvalue())) == [
        (str(a + 1), str(b + 1)) for a, b in zip(*matrix.coords, strict=True)
    ]


def test_the_ends_can_be_chosen(edges):
    text = "what,when,who\n" + listed("{p},x{n},{u}")
    assert edges(text, ends=("Who", "what")) == edges(text, ends=("3", "1")) == EDGES
    assert "left   column 3, 'who'" in edges.said
    with pytest.raises(RingwatchError, match="no columns for 'whom', 'what'"):
        edges(text, ends=("whom", "what"))


def test_parts(edges, write):
    write(listed("{u} {p}", EDGES[:3]), "out/part-0")
    write(listed("{u} {p}", EDGES[3:]), "out/part-1")
    assert edges(None) == EDGES
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in ("README", "meta.x", "out.x"):
            archive.writestr(name, listed("{u} {p}"))
    with pytest.raises(RingwatchError, match=r"several files.*--parts"):
        edges(file.getvalue())
    assert edges(file.getvalue(), parts="out.*") == EDGES


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (listed("{n},{u},{p}"), "row numbers, see --ends"),
        (listed("{u} {p}") + "7004 1 2 3\n", "line 7: it has 4 columns, not 2"),
        (listed("NULL {p}"), "'NULL' (6 edges)"),
    ],
)
def test_a_doubt_is_told(edges, text, warning):
    edges(text)
    assert warning in edges.said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("% sym\n1 2\n", "not bipartite"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "dense"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 3\n1 1\n", "says 3 entries"),
        ("New York Paris {}\n", "holds the delimiter"),
        ("1.23457e+17,1\n", "rounded"),
        ("left,right\n", "no edges"),
        ('{"a": 1, "b": 2}\n', "--ends"),
    ],
)
def test_a_refusal_names_the_cause(edges, text, cause):
    with pytest.raises(RingwatchError, match=cause):
        edges(text)

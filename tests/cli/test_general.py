import subprocess
import sys

import pytest

from support.tools import json_lines, ringwatch

# Two camps, a rating inside one of them, a repeat in the other direction, and a loop.
CAMPS = "source,target\n" + "".join(f"{a},{b}\n" for a in "abc" for b in ("01", "1", "x y"))
CAMPS += "a,b\n01,a\nc,c\n"
SMALL = "--min-left=1", "--min-right=1"


def run(command, *flags, edges=CAMPS):
    return ringwatch(command, "-", *flags, input=edges)


def pairs(result):
    blocks = json_lines(result.stdout)
    return sorted(sorted([sorted(block["left"]), sorted(block["right"])]) for block in blocks)


def test_both_columns_share_their_ids():
    assert run("bicliques").stdout == "9 edges, 3 by 3: a b c | 01 1 x y\n"
    assert run("bicliques", "--count", *SMALL).stdout == "3\n"
    assert len(run("bicliques", "--limit=2", *SMALL).stdout.splitlines()) == 2
    assert "no block of these sizes" in run("bicliques", "--induced").stderr


@pytest.mark.parametrize("method", ["auto", "oct_mib", "oct_mib_2", "enum_mib"])
def test_induced_bicliques(method):
    flags = "--induced", f"--method={method}", "--time-limit=10m", *SMALL
    assert pairs(run("bicliques", *flags, "--format=jsonl")) == [
        [["01", "1", "x y"], ["a", "c"]],
        [["01", "1", "x y"], ["b", "c"]],
        [["a"], ["b"]],
    ]
    assert run("bicliques", *flags, "--count").stdout == "3\n"


def test_a_transversal_and_a_cover():
    assert run("transversal").stdout in ("a\n", "b\n")
    assert json_lines(run("transversal", "--format=jsonl", edges="a b").stdout) == [
        {"vertices": []}
    ]
    cover = run("vertex-cover")
    assert cover.stdout == "a\nb\nc\n" and "No cover has fewer than 3" in cover.stderr
    assert json_lines(run("vertex-cover", "--format=jsonl").stdout) == [
        {"vertices": ["a", "b", "c"], "lower_bound": 3}
    ]


@pytest.mark.parametrize("method", ["auto", "treewidth"])
def test_a_co_path_set(method):
    [found] = json_lines(run("co-path", f"--method={method}", "--format=jsonl").stdout)
    assert (len(found["edges"]), found["complete"], found["lower_bound"]) == (5, True, 5)
    table = run("co-path", f"--method={method}").stdout
    assert [line.split("\t") for line in table.splitlines()] == found["edges"]
    stopped = run("co-path", f"--method={method}", "--work-limit=0", edges=lopsided(2, 4))
    assert stopped.exit_code == 0 and "Stopped at the limit" in stopped.stderr


def lopsided(left, right):
    return "".join(f"a{a} b{b}\n" for a in range(left) for b in range(right))


def test_ids_cannot_steer_the_terminal():
    edges = "\x1b[2J,a\n\x1b[2J,b\n\x1b[2J,c\n"
    for command, *flags in (["bicliques", *SMALL], ["vertex-cover"], ["co-path"]):
        shown = run(command, *flags, edges=edges).stdout
        assert "[2J" in shown and "\x1b" not in shown


def test_what_cannot_be_done_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    for result, message in [
        (run("bicliques", "--method=oct_mib"), "add --induced"),
        (run("bicliques", "--count", "--limit=1"), "cannot take --limit"),
        (run("bicliques", "--induced", "--work-limit=0"), "stopped before its end"),
        (run("vertex-cover", edges="a b\nlonely\n"), "line 2: expected two ids"),
        (run("co-path", "--method=treewidth", edges=lopsided(12, 40)), "too wide"),
        (run("co-path"), "pip install 'ringwatch[general]'"),
    ]:
        assert result.exit_code and message in result.stderr


def test_the_service_imports_none_of_it():
    program = (
        "import sys, ringwatch.cli.main, ringwatch.stream.worker, ringwatch.detect.warm_up\n"
        "assert 'denseblocks' in sys.modules and 'denseblocks.general' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_konect_graph_with_one_id_space_and_chosen_columns():
    assert run("vertex-cover", edges="% sym unweighted\n1 2\n2 3\n").stdout == "2\n"
    assert run("vertex-cover", "--ends=2,3", edges="9 1 2\n9 2 3\n").stdout == "2\n"

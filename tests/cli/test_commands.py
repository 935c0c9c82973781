import csv
import dataclasses
import io
import json
import re
import subprocess
import sys

import click
import pytest

from ringwatch.cli.main import main
from ringwatch.settings import Connection
from ringwatch.units import iso_time
from support.markets import expected, generated, in_order, names, not_merged, ring, rings_in
from support.tools import RINGWATCH, ROOT, conforms, free_port, json_lines, ringwatch

CREW = names("user", 8), names("product", 5)
REVIEWS = in_order(generated(days=20), ring(*CREW))
HOSTILE = ["=1+1", "<b>", "[red]", "\x1b[2Jgone", "@x", "a;-b", "two\nlines", "\u202eback"]


def as_lines(reviews):
    return "".join(json.dumps(review.message()) + "\n" for review in reviews)


def scan(reviews, *flags, **options):
    return ringwatch("scan", "-", *flags, input=as_lines(reviews), **options)


@pytest.mark.slow
def test_the_demo_finds_its_rings():
    alerts = json_lines(ringwatch("demo", "--format", "jsonl").stdout)
    # The surge has 23 planted accounts, and a real customer who blamed the product with them.
    assert sorted(len(it[1]) for it in rings_in(not_merged(alerts))) == [8, 18, 20, 24, 50, 100]
    assert {alert["kind"] for alert in alerts} == {"ring", "surge"}
    assert all(conforms(alert, "alert") for alert in alerts)


def test_order_repeats_and_stray_dates_change_no_alert():
    clean = scan(REVIEWS, "--format=jsonl").stdout
    assert rings_in(json_lines(clean)) == expected(CREW)
    strays = [
        REVIEWS[0]._replace(user="stray", time=iso_time(day))
        for day in ("2099-01-01", "2024-01-01", "1969-12-31", "1971-01-01")
    ]
    messy = scan(sorted(REVIEWS * 2 + strays, key=lambda review: review.product), "--format=jsonl")
    assert messy.stdout == clean
    assert "Skipped 2 of" in messy.stderr and "after all the others: 1" in messy.stderr


def test_parent_id_folds_variants_together():
    folded = [
        it.message() | {"parent_id": "shirt"} if it.user in CREW[0] else it.message()
        for it in REVIEWS
    ]
    result = ringwatch("scan", "-", input="\n".join(map(json.dumps, folded)))
    assert (result.exit_code, result.stdout) == (0, "No rings found.\n")


def test_ids_stay_text_in_a_spreadsheet_and_a_terminal():
    reviews = in_order(generated(days=20), ring(HOSTILE, CREW[1]))
    rows = list(csv.DictReader(io.StringIO(scan(reviews, "--format=csv").stdout)))
    assert {row["id"] for row in rows if row["kind"] == "user"} == {
        "'=1+1", "<b>", "[red]", "\\x1b[2Jgone", "'@x", "a;'-b", "two\\nlines", "\\u202eback",
    }  # fmt: skip
    assert len(rows) == 13
    table = scan(
        in_order(generated(days=20), ring(CREW[0], HOSTILE[:4])), env={"COLUMNS": "200"}
    ).stdout
    assert "\\x1b[2Jgone, <b>, =1+1, [red]" in table and "\x1b" not in table


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path):
    (tmp_path / "r.toml").write_text('threshold = 1e6\nformat = "jsonl"\nbroker = ["a:1", "b:2"]\n')
    config, low = ("--config", tmp_path / "r.toml"), {"RINGWATCH_THRESHOLD": "20"}
    assert scan(REVIEWS, *config).stdout == ""
    assert rings_in(json_lines(scan(REVIEWS, *config, env=low).stdout)) == expected(CREW)
    assert scan(REVIEWS, *config, "--threshold=1e6", env=low).stdout == ""
    (tmp_path / "r.toml").write_text("treshold = 5")
    assert "did you mean threshold?" in scan(REVIEWS, *config).stderr


def test_the_allowlist(tmp_path):
    (tmp_path / "allowed.csv").write_text(
        "user_id,product_id,why\nuser0,,staff\n,product0,sample\n"
    )
    result = scan(REVIEWS, "--format=jsonl", "--allowlist", tmp_path / "allowed.csv")
    assert rings_in(json_lines(result.stdout)) == expected((CREW[0][1:], CREW[1][1:]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("scan absent.csv", "cannot read absent.csv: No such file"),
        ("demo --window 30", "'30' is not a duration"),
        ("demo --step 2d --window 1d", "longer than --window"),
        ("demo --threshold nan", "not a number above 0"),
        ("demo --config absent.toml", "absent.toml: No such file"),
        ("demo --report absent/r.html", "absent/r.html: No such file"),
        ("serve --broker nowhere", "not HOST:PORT"),
        ("serve --sasl-username me", "would not use the SASL user"),
        ("scan - --fields author=x", "FIELD is one of"),
        ("evaluate x.csv", "either --truth or --labels"),
    ],
)
def test_a_mistake_gets_one_message(arguments, message):
    result = ringwatch(*arguments.split())
    assert result.exit_code != 0 and message in result.stderr and result.stdout == ""


@pytest.mark.parametrize("command", ["serve", "alerts", "replay -"])
def test_an_unreachable_broker_gets_one_message(command):
    flags = [f"--broker=127.0.0.1:{free_port()}", "--connect-timeout=300ms"]
    flags += [f"--http=127.0.0.1:{free_port()}"] * (command == "serve")
    done = subprocess.run(
        [*RINGWATCH, *command.split(), *flags],
        input=as_lines(REVIEWS),
        capture_output=True,
        text=True,
        timeout=60,
    )
    (message,) = [it for it in done.stderr.splitlines() if not it.startswith(("Reading", "  "))]
    assert done.returncode == 1 and "cannot reach a Kafka broker at 127.0.0.1" in message


@pytest.mark.parametrize(
    "command", ["simulate", "simulate --format=csv", "demo --format=jsonl", "demo --step=30d"]
)
@pytest.mark.slow
def test_a_closed_pipe_prints_no_traceback(command, compiled):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*RINGWATCH, *command.split()], text=True, **pipes) as child:
        child.stdout.close()
        assert not re.search("Traceback|Error|Exception", child.stderr.read())


def test_help_loads_no_heavy_library():
    heavy = {"numpy", "faust", "kafka", "rich"}
    check = f"import sys, ringwatch.cli.main; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


def test_a_secret_is_not_shown():
    login = {"security_protocol": "SASL_SSL", "sasl_username": "me", "sasl_password": "hunter2"}
    assert "hunter2" not in repr(dataclasses.replace(Connection(), **login))
    assert (
        "hunter2"
        not in ringwatch("serve", "--help", env={"RINGWATCH_SASL_PASSWORD": "hunter2"}).stdout
    )


def test_evaluate_against_truth_and_labels(tmp_path):
    truth, stream, labels = tmp_path / "truth", tmp_path / "stream", tmp_path / "labels"
    flags = "--per-month=2000", "--days=30", "--rings=2", "--shapes=8x5", "--truth", truth
    stream.write_text(ringwatch("simulate", *flags).stdout)
    assert ringwatch("simulate", *flags).stdout == stream.read_text()
    first, second = json_lines(truth.read_text())
    truth.write_text(json.dumps(first) + "\n" + json.dumps(second | {"market": "elsewhere"}))
    figures = json.loads(ringwatch("evaluate", stream, "--truth", truth, "--format=jsonl").stdout)
    assert [figures[name] for name in ("rings_found", "false_rings", "precision", "recall")] == [
        1,
        1,
        0.5,
        0.5,
    ]
    assert 1 < figures["median_days_to_detection"] < 6

    rows = [(user, 1) for user in first["users"][:6]] + [(user, 0) for user in second["users"][:2]]
    labels.write_text("user_id,label\nmissed,1\nunsure,\n" + "".join(f"{u},{n}\n" for u, n in rows))
    alerts = ringwatch("scan", stream, "--format=jsonl").stdout
    shown = ringwatch("evaluate", "--alerts", "-", "--labels", labels, input=alerts).stdout
    assert re.search(
        r"flagged +16\nflagged and labelled +8\nprecision +0.75\nrecall +0.8571\n", shown
    )


def test_search_and_enumerate_read_plain_and_konect_lists():
    edges = [(u, v) for u in ("01", "2", "3", "4") for v in "123"][:-1]
    plain = "".join(f"{u}\t{v}\n" for u, v in edges)
    konect = "% bip unweighted\n% 11 4 3\n" + "".join(f"{u} {v} 1 99 \r\n" for u, v in edges)
    for text in (plain, konect, "left,right\n" + plain.replace("\t", ",")):
        (block,) = json_lines(ringwatch("search", "-", "--format=jsonl", input=text).stdout)
        assert block == {
            "left": ["01", "2", "3", "4"],
            "right": ["1", "2", "3"],
            "edges": 11,
            "complete": True,
        }
    sizes = "--k=0", "--min-left=1", "--min-right=1"
    assert ringwatch("enumerate", "-", *sizes, "--count", input=plain).stdout == "2\n"
    listed = ringwatch("enumerate", "-", *sizes, input=plain).stdout
    assert sorted(listed.splitlines()) == [
        "8 edges, 4 by 2: 01 2 3 4 | 1 2",
        "9 edges, 3 by 3: 01 2 3 | 1 2 3",
    ]
    assert "above 2k = 4" in ringwatch("search", "-", "--k=2", input=plain).stderr
    assert "line 12: expected two ids" in ringwatch("search", "-", input=plain + "lonely\n").stderr


def test_the_reference_lists_every_setting_as_the_code_has_it():
    from_code = {}
    for name, command in main.commands.items():
        for option in (it for it in command.params if isinstance(it, click.Option)):
            assert option.envvar == "RINGWATCH_" + option.opts[0][2:].replace("-", "_").upper()
            default = f"`{option.default}`" if option.show_default else ""
            from_code.setdefault((option.opts[0], default, option.help), set()).add(name)
    rows = re.findall(
        r"^\| `(--[\w-]+)[^`]*` \| (.*?) ?\| (.*?) \| (.*) \|$",
        (ROOT / "docs/settings.md").read_text(),
        re.M,
    )
    assert {
        (flag, default, meaning): set(commands.split(", "))
        for flag, default, commands, meaning in rows
    } == from_code

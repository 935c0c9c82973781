"""What a run says, and that it writes over none of its inputs."""

import io
import json
import signal
import subprocess
from pathlib import Path

import pytest
from rich.console import Console

from ringwatch.cli.summary import tally_line, why_no_ring
from ringwatch.events.tables import table_of
from ringwatch.files.checks.statistics import DatasetStatistics
from ringwatch.report.digest import Entry
from ringwatch.report.terminal import print_alert, print_rings
from ringwatch.settings import Detection
from support.markets import generated, in_order, names, ring, scan
from support.tools import RINGWATCH, ringwatch

HEADER = "user_id,product_id,timestamp\n"
INPUTS = {
    "in.csv": HEADER + "u,p,1717200000\n",
    "parts/0.csv": HEADER + "u,p,1717200000\n",
    "allowed.csv": "user_id\nstaff\n",
    "r.toml": "threshold = 20\n",
}


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts").mkdir()
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    Path("soft").symlink_to("in.csv")
    Path("hard").hardlink_to("in.csv")
    Path("to-part").hardlink_to("parts/0.csv")
    yield
    assert {name: Path(name).read_text() for name in INPUTS} == INPUTS


@pytest.mark.parametrize(
    "command",
    [
        "scan in.csv --report in.csv",
        "scan in.csv --report parts/../in.csv",
        "scan in.csv --report soft",
        "scan soft --report hard",
        "scan parts/0.csv in.csv --report in.csv",
        "scan parts --report parts/0.csv",
        "scan parts --report to-part",
        "scan in.csv --allowlist allowed.csv --report allowed.csv",
        "demo --allowlist allowed.csv --report allowed.csv",
        "demo --config r.toml --report r.toml",
        "alerts --ssl-keyfile in.csv --report in.csv",
        "simulate --config r.toml --truth r.toml",
    ],
)
def test_no_output_lands_on_an_input(inputs, command):
    result = ringwatch(*command.split())
    assert result.exit_code == 1 and f"{command.split()[-2]} would write to" in result.stderr


def test_nor_through_a_redirection(inputs):
    def run(*arguments, **streams):
        return subprocess.run([*RINGWATCH, *arguments], stderr=subprocess.PIPE, **streams).stderr

    with Path("in.csv").open() as source, Path("in.csv").open("a") as end:
        assert b"to standard input" in run("scan", "-", "--report", "in.csv", stdin=source)
        assert b"standard output would write to in.csv" in run("search", "in.csv", stdout=end)


def test_an_earlier_report_is_replaced(inputs):
    Path("parts/rings.html").write_text("old")
    assert ringwatch("scan", "parts", "--report", "parts/rings.html").exit_code == 0
    assert "<html" in Path("parts/rings.html").read_text()


def test_repeated_fields_are_all_used_or_refused(inputs):
    def said(*flags, **options):
        text = "who,the item,timestamp,market\nu,p,1717200000,de\n"
        return ringwatch("scan", "-", *flags, input=text, **options).stderr

    both = said("--fields", "user_id=who", "--fields", "product_id=the item,market=")
    assert "more than once" in both and "product_id  'the item'" in both
    assert "not used    'market'" in both
    assert "named twice" in said("--fields", "user_id=who", "--fields", "user_id=market")
    assert "did you mean user_id?" in said("--fields", "userid=who")
    assert "cannot be both" in said("--fields", "user_id=who,product_id=who")
    assert "cannot be switched off" in said("--fields", "user_id=")
    variable = {"RINGWATCH_FIELDS": "user_id=who,product_id=the item"}
    assert "Reviews: 1." in said(env=variable) and "--fields" not in said(env=variable)
    assert "which named product_id" in said("--fields", "user_id=who", env=variable)
    Path("f.toml").write_text('[fields]\nuser_id = "who"\nproduct_id = "the item"\nmarket = false')
    assert "not used    'market'" in said("--config", "f.toml")
    assert "which named market, product_id" in said("--config=f.toml", "--fields=user_id=who")


def test_a_run_ends_with_what_it_read(inputs):
    text = HEADER + "".join(f"u{n},p{n % 7},{1717200000 + 8640 * n}\n" for n in range(30))
    said = ringwatch("scan", "-", "--allowlist", "allowed.csv", input=text).stderr
    assert (
        "Reviews: 30. Users: 30. Products: 7. Markets: 1.\nDates: 2024-06-01 to 2024-06-03" in said
    )
    assert "No ring was possible: no user has two reviews." in said
    assert "No review has a user or a product that is on the allowlist" in said


def statistics_of(*streams):
    statistics = DatasetStatistics()
    statistics.add(table_of(in_order(*streams)))
    return statistics


@pytest.mark.parametrize(
    ("streams", "reason"),
    [
        ([ring(names("u", 4), names("p", 9))], "only 4 users, and --min-users is 5"),
        ([ring(names("u", 9), names("p", 2))], "only 2 products, and --min-products is 3"),
        ([ring(names("u", 9), ["p"], market=it) for it in "ab"], "two reviews in one market"),
        ([ring([user], names(user, 3)) for user in names("u", 9)], "no product has two reviews"),
        ([ring(names("u", 9), ["p"]), ring(["u1"], ["q"])], "only 1 user had two reviews or more"),
        ([[it._replace(deleted=True) for it in ring("abcde", "xyz")]], "every row is a deletion"),
        ([ring(names("u", 5), names("p", 3))], "No group of 5 users and 3 products reached"),
    ],
)
def test_why_there_is_no_ring(streams, reason):
    assert reason in why_no_ring(statistics_of(*streams), Detection())


def test_what_comes_nearest():
    nearest = "de", ["\x1b[2J", *names("u", 5)], names("p", 3), 19.97
    assert why_no_ring(DatasetStatistics(), Detection(), nearest).splitlines() == [
        "Nearest to a ring: 6 users on 3 products in the market de, with a score of 19.9, under "
        "--threshold 20. That is no evidence against them.",
        "  Users: \\x1b[2J, u0, u1, u2 and 2 more",
        "  Products: p0, p1, p2",
    ]


def test_surges_are_counted_apart():
    both = Detection(kinds=frozenset({"ring", "surge"}))
    assert tally_line(9, {"ring": 1, "surge": 2}, both) == "Searches: 9. Rings: 1. Surges: 2."
    assert tally_line(9, {"ring": 1, "surge": 0}, Detection()) == "Searches: 9. Rings: 1."


@pytest.fixture(scope="module")
def released_alert():
    alert = scan(generated(days=20), ring([*names("user", 7), "NULL"], names("product", 5)))[0]
    return {key: value for key, value in alert.items() if key not in ("kind", "signals")}


def shown(alert):
    console = Console(file=io.StringIO(), width=80)
    print_rings([Entry(alert, "")], console)
    print_alert(alert, console)
    return console.file.getvalue()


def test_the_text_of_a_ring_has_the_terminals_width(released_alert):
    text = shown(released_alert)
    assert text.splitlines()[2].startswith("ring ") and max(map(len, text.splitlines())) <= 80
    assert released_alert["summary"][:65] in text and "Signals" not in text
    assert text.count("taken as one: NULL") == 2


def test_the_terminal_shows_the_kind_and_the_signals(released_alert):
    signals = {"search": -12.2, "account_age": 30.6, "ratings": 0.1, "timing": 8}
    text = shown(released_alert | {"kind": "surge", "signals": signals})
    assert text.count("surge ") == text.count("account age +31, timing +8, search -12") == 2


def test_evaluate_reads_the_alerts_of_the_first_release(released_alert, inputs):
    Path("labels").write_text("user_id\nuser0\n")
    flags = "--alerts=-", "--labels=labels", "--format=jsonl"
    result = ringwatch("evaluate", *flags, input=json.dumps(released_alert))
    assert json.loads(result.stdout)["recall"] == 1


@pytest.mark.parametrize(("flags", "times"), [(["--until-idle=1s"], 1), ([], 3)])
def test_alerts_that_end_show_each_ring_once(released_alert, monkeypatch, flags, times):
    def follow(*_):
        yield from (released_alert | {"revision": revision} for revision in (1, 2, 3))
        raise KeyboardInterrupt

    monkeypatch.setattr("ringwatch.stream.follow.follow_alerts", follow)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    result = ringwatch("alerts", *flags)
    assert result.exit_code == 0 and result.stdout.count(released_alert["ring_id"]) == times


def test_only_settings_that_are_given_filter_saved_alerts(released_alert, inputs):
    def evaluate(*flags):
        weak = json.dumps(released_alert | {"score": 12})
        result = ringwatch("evaluate", "--alerts=-", "--labels=allowed.csv", *flags, input=weak)
        return int(result.stdout.split()[1]), result.stderr

    assert [evaluate(*it)[0] for it in ([], ["--threshold=12"], ["--threshold=20"])] == [8, 8, 0]
    assert "Not used, because --alerts scans nothing: --window\n" in evaluate("--window=9d")[1]

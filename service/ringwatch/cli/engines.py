"""The commands that search a bipartite edge list: `search` and `enumerate`."""

from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from ringwatch.cli.options import Command, ParsedValue, option, settings
from ringwatch.errors import RingwatchError
from ringwatch.settings import PARTS_MEANING, encoding_name, name_list
from ringwatch.units import SECOND, parse_duration

if TYPE_CHECKING:
    from denseblocks import Block
    from ringwatch.files.edges import EdgeList

_METHODS = ["auto", "short_side", "symmetric", "pivot"]


def _two_columns(text: str) -> tuple[str, ...]:
    ends = name_list(text)
    if ends and (len(set(ends)) != 2 or len(ends) != 2 or not all(end.strip("0") for end in ends)):
        raise ValueError(f"{text!r} is not two names, or two numbers from 1")
    return ends


def _shared_options(command: Command) -> Command:
    size = click.IntRange(1)
    for decorate in (
        settings(),
        option(
            "--encoding",
            type=ParsedValue(encoding_name),
            default="",
            metavar="NAME",
            help="The file's encoding, if it is not Unicode.",
        ),
        option("--parts", default="", metavar="PATTERN", help=PARTS_MEANING),
        option(
            "--ends",
            type=ParsedValue(_two_columns),
            default="",
            metavar="LEFT,RIGHT",
            help="The columns of an edge's two ends, by name or by number.",
        ),
        option(
            "--format",
            "form",
            type=click.Choice(["table", "jsonl"]),
            default="table",
            help="The form of the output.",
        ),
        option("--work-limit", type=click.IntRange(0), help="Stop after this many units of work."),
        option(
            "--time-limit",
            type=ParsedValue(parse_duration),
            metavar="DURATION",
            help="Stop after this long.",
        ),
        option(
            "--threads", type=size, default=1, help="For `search`, and for `enumerate --count`."
        ),
        option("--min-right", type=size, default=3, help="The fewest right vertices in a block."),
        option("--min-left", type=size, default=3, help="The fewest left vertices in a block."),
        option(
            "--k", type=click.IntRange(0), default=1, help="Missing edges allowed. 0 for bicliques."
        ),
        click.argument("graph"),
    ):
        command = decorate(command)
    return command


@click.command()
@option(
    "--model",
    type=click.Choice(["biplex", "defective"]),
    default="biplex",
    help="Whether each vertex may miss k edges, or the whole block.",
)
@option("--top", type=click.IntRange(1), default=10, help="How many blocks to find.")
@option("--method", type=click.Choice(_METHODS), default="auto", help="The branching.")
@_shared_options
def search(graph: str, model: str, form: str, encoding: str, **arguments: Any) -> None:
    """Find the blocks with the most edges in an edge list."""
    import denseblocks
    from ringwatch.cli.console import say

    edges = _load(graph, encoding, arguments)
    find = denseblocks.top_biplexes if model == "biplex" else denseblocks.top_defective_bicliques
    try:
        result = find(edges.graph, **arguments)
    except ValueError as error:
        raise RingwatchError(str(error)) from None
    for block in result.blocks:
        _show(block, edges, form, complete=result.complete)
    if not result.complete:
        say(f"Stopped at the limit. No block has more than {result.upper_bound:,} edges.")
    elif not result.blocks:
        say("There is no block of these sizes.")


@click.command("enumerate")
@option("--count", is_flag=True, help="Print only the number of blocks.")
@option("--limit", type=click.IntRange(1), help="Stop after this many blocks.")
@option(
    "--method", type=click.Choice([*_METHODS, "itraversal"]), default="auto", help="The branching."
)
@_shared_options
def enumerate_blocks(
    graph: str,
    count: bool,
    limit: int | None,
    threads: int,
    form: str,
    encoding: str,
    **arguments: Any,
) -> None:
    """List or count the maximal biplexes or bicliques of an edge list."""
    import denseblocks

    if count and limit:
        raise click.UsageError("--count counts every block, and cannot take --limit")
    edges = _load(graph, encoding, arguments)
    try:
        if count:
            click.echo(
                denseblocks.count_maximal_biplexes(edges.graph, threads=threads, **arguments)
            )
        else:
            for block in islice(denseblocks.maximal_biplexes(edges.graph, **arguments), limit):
                _show(block, edges, form)
    except (ValueError, denseblocks.IncompleteError) as error:
        raise RingwatchError(str(error)) from None


def _load(path: str, encoding: str, arguments: dict[str, Any]) -> "EdgeList":
    from ringwatch.cli.console import say
    from ringwatch.cli.runs import compiling
    from ringwatch.files.edges import read_edges

    if arguments["time_limit"]:
        arguments["time_limit"] /= SECOND
    ends, parts = arguments.pop("ends", ()), arguments.pop("parts", "")
    with compiling(detecting=False) as wait:
        edges = read_edges(path, encoding, ends=ends, parts=parts, say=say)
        wait()
    return edges


def _show(block: "Block", edges: "EdgeList", form: str, **more: bool) -> None:
    from ringwatch.cli.console import write_json
    from ringwatch.text import visible

    left, right = [edges.left[at] for at in block.left], [edges.right[at] for at in block.right]
    if form == "jsonl":
        write_json({"left": left, "right": right, "edges": block.edges, **more})
    else:
        size = f"{block.edges} edges, {len(left)} by {len(right)}"
        click.echo(visible(f"{size}: {' '.join(left)} | {' '.join(right)}"))

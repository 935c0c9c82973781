"""The commands that search an edge list with one id space, such as `bicliques`."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ringwatch.cli.engines import enumerate_blocks
from ringwatch.cli.options import Command, option
from ringwatch.errors import RingwatchError
from ringwatch.text import visible
from ringwatch.units import SECOND

if TYPE_CHECKING:
    from denseblocks.general import Graph

Result = TypeVar("Result")

_INPUT_AND_OUTPUT = "graph", "form", "encoding", "ends", "parts", "config"
_LIMITS = "time_limit", "work_limit"
# No shortcut solves this graph, so a search of it compiles all its kernels.
_SAMPLE = "aaaabbbbxyz", "cdefcdefyzx"


def _command(name: str, *shared: str) -> Callable[[Command], click.Command]:
    """A command with some of the parameters of `enumerate`, which mean the same here."""
    wanted = {*shared, *_INPUT_AND_OUTPUT}
    return click.command(name, params=[it for it in enumerate_blocks.params if it.name in wanted])


@_command("bicliques", "count", "limit", "min_left", "min_right", *_LIMITS)
@option("--induced", is_flag=True, help="Allow no edge inside either side of a biclique.")
@option(
    "--method",
    type=click.Choice(["auto", "oct_mib", "oct_mib_2", "enum_mib"]),
    default="auto",
    help="The algorithm for induced bicliques.",
)
def bicliques(
    count: bool, limit: int | None, induced: bool, method: str, form: str, **arguments: Any
) -> None:
    """List or count the maximal bicliques of a graph with one id space."""
    from denseblocks import IncompleteError, general
    from ringwatch.cli.console import say, write_json

    if count and limit:
        raise click.UsageError("--count counts every block, and cannot take --limit")
    if method != "auto" and not induced:
        raise click.UsageError(f"--method {method} finds induced bicliques: add --induced")
    counting: Callable[..., int] = general.count_maximal_bicliques
    listing: Callable[..., Iterable[Any]] = general.maximal_bicliques
    if induced:
        counting = partial(general.count_maximal_induced_bicliques, method=method)
        listing = partial(general.maximal_induced_bicliques, method=method)
    block = None
    try:
        if count:
            click.echo(_search(counting, **arguments))
            return
        for block in islice(_search(listing, counting, **arguments), limit):
            if form == "jsonl":
                write_json({"left": block.left, "right": block.right, "edges": block.edges})
            else:
                size = f"{block.edges} edges, {len(block.left)} by {len(block.right)}"
                click.echo(visible(f"{size}: {' '.join(block.left)} | {' '.join(block.right)}"))
    except IncompleteError as error:
        raise RingwatchError(str(error)) from None
    if block is None:
        say("There is no block of these sizes.")


@_command("transversal")
def transversal(form: str, **arguments: Any) -> None:
    """Find a few vertices whose removal leaves a bipartite graph."""
    from denseblocks import general

    vertices = sorted(_search(general.odd_cycle_transversal, **arguments))
    _show(form, zip(vertices), f"Vertices: {len(vertices):,}.", vertices=vertices)


@_command("vertex-cover")
def vertex_cover(form: str, **arguments: Any) -> None:
    """Find a few vertices that touch every edge."""
    from denseblocks import general

    cover = _search(general.vertex_cover, **arguments)
    vertices, bound = sorted(cover.vertices), cover.lower_bound
    summary = f"Vertices: {len(vertices):,}. No cover has fewer than {bound:,}."
    _show(form, zip(vertices), summary, vertices=vertices, lower_bound=bound)


@_command("co-path", *_LIMITS)
@option(
    "--method",
    type=click.Choice(["auto", "treewidth"]),
    default="auto",
    help="HiGHS, or Cut&Count for a narrow graph.",
)
@option("--seed", type=click.IntRange(0), default=0, help="The same seed, the same edges.")
def co_path(form: str, method: str, **arguments: Any) -> None:
    """Find the fewest edges whose removal leaves disjoint paths."""
    from denseblocks import general

    try:
        found = _search(partial(general.co_path_set, method=method), **arguments)
    except (ValueError, ImportError) as error:
        raise RingwatchError(str(error)) from None
    stop = "" if found.complete else "Stopped at the limit. "
    summary = f"{stop}Edges: {len(found.edges):,}. No set has fewer than {found.lower_bound:,}."
    fields = {"edges": found.edges, "complete": found.complete, "lower_bound": found.lower_bound}
    _show(form, found.edges, summary, **fields)


def _search(
    find: Callable[..., Result],
    warm_up: Callable[["Graph"], object] | None = None,
    *,
    graph: str,
    encoding: str,
    ends: tuple[str, ...],
    parts: str,
    **arguments: Any,
) -> Result:
    from denseblocks.general.graph import Graph, with_one_id_space
    from ringwatch.cli.console import say
    from ringwatch.files.edges import read_edges

    edges = read_edges(graph, encoding, ends=ends, parts=parts, bipartite=False, say=say)
    loaded = with_one_id_space(*edges)
    if arguments.get("time_limit"):
        arguments["time_limit"] /= SECOND
        (warm_up or find)(Graph.from_edges(*_SAMPLE))  # so that compiling takes none of the time
    return find(loaded, **arguments)


def _show(form: str, rows: Iterable[tuple[str, ...]], summary: str, **fields: object) -> None:
    from ringwatch.cli.console import say, write_json

    if form == "jsonl":
        write_json(fields)
    else:
        for row in rows:
            click.echo("\t".join(map(visible, row)))
    say(summary)

"""The `ringwatch` command."""

import gc
import sys
from typing import Any

import click

from ringwatch import __version__
from ringwatch.cli import engines, general, generated, kafka, offline
from ringwatch.errors import RingwatchError


class _Commands(click.Group):
    """The group of commands. It shows an error that the user can fix without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        # Reviews pass in their millions and form no cycles, so frequent collections only cost.
        gc.set_threshold(100_000)
        try:
            super().invoke(ctx)
            sys.stdout.flush()  # here, where click takes a closed pipe quietly
        except RingwatchError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from None
        except KeyboardInterrupt:
            raise click.exceptions.Exit(130) from None

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[
        generated.demo,
        offline.scan,
        kafka.serve,
        kafka.replay,
        kafka.alerts,
        generated.simulate,
        offline.evaluate,
        engines.search,
        engines.enumerate_blocks,
        general.bicliques,
        general.transversal,
        general.vertex_cover,
        general.co_path,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__)
def main() -> None:
    """Finds groups of accounts that review the same products in lockstep.

    Each option is also a RINGWATCH_* variable, and a key in the TOML file named by --config.
    """

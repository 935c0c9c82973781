"""Stops any command whose output would land on one of its inputs."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import click

from ringwatch.errors import RingwatchError
from ringwatch.files.opening.folders import files_in, is_data
from ringwatch.text import visible

CONFIG = "ringwatch.config"
"""The key in a context's `meta` of the --config file, which is not among its parameters."""

_Identity = tuple[int, int]


def check_outputs(context: click.Context) -> None:
    """Raise if an output of the command in this context is also one of its inputs.

    Standard output is an output, as is an option of the type `click.Path` unless its file must
    exist. Arguments are inputs, and so are the other options that take a FILE.
    """
    outputs = {_identity(sys.stdout): "standard output"}
    inputs = [context.meta.get(CONFIG)]
    for param in context.command.params:
        value = context.params.get(param.name or "")
        is_path = isinstance(param.type, click.Path)
        if isinstance(param, click.Option) and is_path and not getattr(param.type, "exists", False):
            outputs[_identity(value)] = param.opts[0]
        elif isinstance(param, click.Argument) or is_path or param.metavar == "FILE":
            inputs += value if isinstance(value, tuple) else [value]
    outputs.pop(None, None)
    for path in filter(None, inputs if outputs else ()):
        for name, file in _files(str(path), bool(context.params.get("parts"))):
            if output := outputs.get(_identity(file)):
                raise RingwatchError(
                    f"{output} would write to {visible(name)}, which is an input: name another file"
                )


def _files(path: str, every_part: bool) -> Iterator[tuple[str, Path | IO[str]]]:
    if path == "-":
        yield "standard input", sys.stdin
    yield path, Path(path)
    with contextlib.suppress(OSError):  # it is no folder, or its reader will name the cause
        for part in files_in(Path(path)):
            if every_part or is_data(part.relative_to(path).as_posix()):
                yield str(part), part


def _identity(file: Any) -> _Identity | None:
    """The same for every name and link of a file. A terminal or a pipe has nothing to lose."""
    try:
        status = Path(file).stat() if isinstance(file, str | Path) else os.fstat(file.fileno())
    except (OSError, ValueError, AttributeError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None

"""The files in a folder, and which names in a folder or an archive are not data."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

_DOCUMENT = re.compile(
    r"(readme|licen[cs]e|copying)\b.*|.*\.(html?|md|pdf|docx?|png|jpe?g|crc|md5|sha\d+)", re.I
)


def files_in(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """The files in a folder at any depth, in order of name. `above` are the folders around it."""
    if (real := folder.resolve()) in above:  # a link to a folder around it
        return
    for path in sorted(folder.iterdir()):
        if is_hidden(path.name):
            continue
        if path.is_dir():
            yield from files_in(path, above | {real})
        elif path.is_file() or not path.exists():  # a broken link is an error, and a pipe no part
            yield path


def is_hidden(name: str) -> bool:
    """Whether a path has a hidden part, such as `.git` or `__MACOSX`."""
    return any(re.match(r"\.[^.]|__MACOSX$", part) for part in PurePosixPath(name).parts)


def is_data(name: str) -> bool:
    """Whether a path may hold data. Documents do not, nor Spark's files that begin with `_`."""
    path = PurePosixPath(name)
    return not (any(part[0] == "_" for part in path.parts) or _DOCUMENT.fullmatch(path.name))


def partition_of(name: str) -> dict[str, str]:
    """The columns that Hive and Spark keep in the names of folders: market=de/part-0.csv"""
    pairs = (part.split("=", 1) for part in Path(name).parts[:-1] if "=" in part)
    return {key: unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for key, value in pairs}

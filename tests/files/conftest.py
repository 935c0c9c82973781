import pytest

from ringwatch.files.reviews.export import ExportReader
from ringwatch.settings import Parsing, Reading
from ringwatch.units import iso_time


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(content, name="export"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def read(write):
    """Takes a file's content, or a list of paths. It keeps what was `said`, and the `notes`."""

    def read(content, fields=None, time_format="auto", **reading):
        paths, said = content if isinstance(content, list) else [write(content)], []
        parsing = Parsing(fields or {}, time_format)
        reader = ExportReader(parsing, Reading(**reading), iso_time("2025-01-01"), said.append)
        export = reader.read(paths)
        read.said, read.notes, read.statistics = (
            "\n".join(said),
            "\n".join(export.notes),
            export.statistics,
        )
        return list(export)

    return read

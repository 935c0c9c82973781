import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_path_in_the_manual_exists():
    page = (ROOT / "docs/engines.md").read_text()
    paths = re.findall(r"`((?:\w+/)*\w+(?:\.py|/))`", page)
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / "engines/denseblocks" / path).exists()] == []

import os
import subprocess
import sys

CALLER = """
from callee import answer
from denseblocks.kernels.base.cache import is_cached
from denseblocks.kernels.base.jit import kernel

@kernel
def ask():
    return answer()

print(is_cached(ask), ask(), sum(ask.stats.cache_hits.values()))
"""


def test_the_cache_notices_an_edit_to_a_callee_and_need_not_be_writable(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def run(answer, cache=tmp_path / "cache"):
        source = (
            f"from denseblocks.kernels.base.jit import step\n@step\ndef answer():\n return {answer}"
        )
        (tmp_path / "callee.py").write_text(source)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, tmp_path / "caller.py"]
        return subprocess.check_output(command, env=environment, text=True).strip()

    assert [run(1), run(1), run(2)] == ["False 1 0", "True 1 1", "False 2 0"]
    assert run(2, cache=tmp_path / "caller.py/not-a-folder") == "False 2 0"

"""Returns a worker's unused memory to the operating system."""

import asyncio
import ctypes
import gc
import sys
import time
from typing import NoReturn

_PAUSE_SECONDS = 2
_WORK_PER_COLLECTION = 30


async def collect_garbage() -> NoReturn:
    """Run the cycle collector and `malloc_trim` periodically, for ever.

    The Kafka clients leave few objects in cycles, but large ones, so Python's own thresholds react
    too late. A collection visits every market, so collections are held to about 3% of the CPU time.
    """
    # glibc keeps the holes that freed arrays leave, which after a backlog are hundreds of MB.
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    due = 0.0
    while True:
        await asyncio.sleep(_PAUSE_SECONDS)
        if time.process_time() >= due:
            started = time.thread_time()
            gc.collect()
            if trim:
                trim(0)
            due = time.process_time() + _WORK_PER_COLLECTION * (time.thread_time() - started)

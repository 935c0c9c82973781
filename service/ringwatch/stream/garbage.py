"""Gives the memory that a worker has done with back to the system."""

import asyncio
import ctypes
import gc
import sys
import time
from typing import NoReturn

_PAUSE_SECONDS = 2
_WORK_PER_COLLECTION = 30


async def collect_garbage() -> NoReturn:
    """What the Kafka clients leave in cycles is few objects, but large.

    A collection visits every market, so the next one waits for many times as much other work.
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

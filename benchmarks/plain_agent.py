"""The peer for throughput: a Faust agent that only parses. It prints its reviews a second."""

import asyncio
import os
import sys
import time

import faust
import orjson

SECONDS = 15


async def main(broker: str, topic: str, folder: str) -> None:
    app = faust.App(
        f"{topic}-plain",
        broker=f"kafka://{broker}",
        datadir=folder,
        topic_disable_leader=True,
        web_enabled=False,
    )
    rate: asyncio.Future[float] = asyncio.Future()

    @app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"))
    async def parse(messages: faust.StreamT[bytes]) -> None:
        count, started = 0, 0.0
        async for message in messages:
            orjson.loads(message)
            count, started = count + 1, started or time.perf_counter()
            if (elapsed := time.perf_counter() - started) > SECONDS and not rate.done():
                rate.set_result(count / elapsed)

    await app.start()
    print(await rate, flush=True)
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], sys.argv[2], sys.argv[3]))

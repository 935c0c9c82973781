"""Kafka's record batches, byte by byte, so that tests can write what no client would."""

import asyncio
import gzip
import struct

from aiokafka import AIOKafkaClient
from aiokafka.protocol.produce import ProduceRequest
from crc32c import crc32c

TRANSACTIONAL, CONTROL = 0x10, 0x20
LATIN_1 = "größe".encode("latin-1")

NOT_THERE_YET = 3, 6
"""Kafka's errors for a new partition: unknown, and without a leader."""


def varint(number):
    number, out = (number << 1) ^ (number >> 63), bytearray()
    while number > 0x7F:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*out, number])


def blob(data):
    return varint(-1) if data is None else varint(len(data)) + data


def sealed(batch):
    """With the checksum that its bytes have."""
    return batch[:17] + struct.pack(">I", crc32c(batch[21:])) + batch[21:]


def batch(values, base=0, headers=(), timestamp=1, zipped=False, flags=0, producer=-1, deltas=None):
    deltas, records = deltas or range(len(values)), b""
    for delta, value in zip(deltas, values, strict=True):
        body = b"\0" + varint(0) + varint(delta) + blob(None) + blob(value) + varint(len(headers))
        records += blob(body + b"".join(blob(name) + blob(b"x") for name in headers))
    fields = flags | zipped, deltas[-1], timestamp, timestamp, producer, -1, -1, len(values)
    rest = struct.pack(">hiqqqhii", *fields) + (gzip.compress(records) if zipped else records)
    return sealed(struct.pack(">qiibI", base, len(rest) + 9, -1, 2, 0) + rest)


def produce(site, topic, batches):
    """To partition 0. Returns each batch's first offset."""

    async def run():
        client = AIOKafkaClient(**site.client)
        await client.bootstrap()
        offsets = []
        for raw in batches:
            request = ProduceRequest(None, -1, 30_000, [(topic, [(0, raw)])])
            for _ in range(100):
                response = await client.send(client.get_random_node(), request)
                ((_, ((_, error, offset, *_),)),) = response.topics
                if error not in NOT_THERE_YET:
                    break
                await asyncio.sleep(0.1)
            assert error == 0, error
            offsets.append(offset)
        await client.close()
        return offsets

    return asyncio.run(run())


def rewrite_on_disk(site, topic, offset, change):
    """Changes a batch of partition 0 behind the broker's back, as a bad disk would."""
    with site.admin() as admin:
        folder = admin.describe_log_dirs()[0]["log_dirs"][0]["log_dir"]
    with open(f"{folder}/{topic}-0/{0:020}.log", "r+b") as segment:  # noqa: PTH123
        while (head := struct.unpack(">qi", segment.read(12)))[0] != offset:
            segment.seek(head[1], 1)
        start = segment.seek(-12, 1)
        changed = change(segment.read(12 + head[1]))
        assert len(changed) == 12 + head[1]
        segment.seek(start)
        segment.write(changed)

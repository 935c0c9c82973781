"""Lines of text as one Arrow array, which shares their bytes."""

import numpy as np
import pyarrow as pa

from ringwatch.events.tables import Indices


class LineArray:
    """The whole lines of some UTF-8, each with its newline. The first has `first_number`."""

    def __init__(self, data: bytes, first_number: int) -> None:
        self.data, self.first_number = data, first_number
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        self.offsets = np.append(0, ends + 1).astype(np.int32)
        buffers = pa.py_buffer(self.offsets), pa.py_buffer(data)
        self.texts = pa.StringArray.from_buffers(len(ends), *buffers)

    def __len__(self) -> int:
        return len(self.texts)

    def at(self, indices: Indices) -> list[str]:
        """The lines at these indices."""
        return list(self.texts.take(indices).to_pylist())


def line_array(text: str, first_number: int) -> LineArray | None:
    """The lines of a text, or None if it has a stray byte, or a line that ends in a bare CR."""
    try:
        data = text.encode()
    except UnicodeEncodeError:
        return None
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        return None
    return LineArray(data, first_number)

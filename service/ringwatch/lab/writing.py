"""Generated reviews as text. Their ids need no escapes, and their times and ratings are whole."""

import csv
import io

import orjson
import pyarrow as pa
from pyarrow import compute as pc

from ringwatch.events.review import DEFAULT_MARKET
from ringwatch.events.tables import Array, ReviewTable, bytes_of
from ringwatch.units import SECOND

CSV_HEADER = "user_id,product_id,rating,timestamp,market\n"


def csv_rows(table: ReviewTable, market: str) -> bytes:
    """The reviews of one market as rows under `CSV_HEADER`."""
    csv.writer(ending := io.StringIO(), lineterminator="\n").writerow(("", market))
    seconds = pc.divide(table["time"], SECOND).cast(pa.string())
    return _joined(
        table["user"], ",", table["product"], ",", _stars(table), ",", seconds, ending.getvalue()
    )


def json_lines(table: ReviewTable, market: str) -> bytes:
    """The reviews of one market as JSON lines, with the keys of `Review.message`."""
    moments = pc.divide(table["time"], SECOND).cast(pa.timestamp("s")).cast(pa.string())
    return _joined(
        *('{"user_id":"', table["user"], '","product_id":"', table["product"]),
        *('","timestamp":"', pc.binary_replace_slice(moments, 10, 11, "T")),
        *('Z","rating":', _stars(table)),
        f',"market":{orjson.dumps(market).decode()}' * (market != DEFAULT_MARKET) + "}\n",
    )


def _stars(table: ReviewTable) -> Array:
    return table["rating"].cast(pa.int64()).cast(pa.string())


def _joined(*parts: Array | str) -> bytes:
    return bytes_of(pc.binary_join_element_wise(*parts, "")).tobytes()

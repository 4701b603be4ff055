"""Small bodies that stand for huge ones, each with the status that refuses it."""

import gzip
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.support.formats import as_arrow


def parquet_of_constant_rows(rows_per_group, groups):
    """One row group is written, and its metadata repeated."""
    table, sink = pa.table({"scores": np.full(rows_per_group, 0.5), "responses": np.ones(rows_per_group)}), io.BytesIO()
    pq.write_table(table, sink, row_group_size=rows_per_group)
    data = sink.getvalue()
    one, footer = pq.read_metadata(io.BytesIO(data)), io.BytesIO()
    whole = pq.read_metadata(io.BytesIO(data))
    for _ in range(groups - 1):
        whole.append_row_groups(one)
    whole.write_metadata_file(footer)
    return data[: -8 - int.from_bytes(data[-8:-4], "little")] + footer.getvalue()[4:]


def compressed_arrow(writer):
    wide = pa.FixedSizeListArray.from_arrays(np.zeros(10**6), 1000)
    return as_arrow({"scores": pa.chunked_array([wide] * 300)}, writer, "zstd")


BOMBS = {
    "gzip of 10 GB": (413, lambda: gzip.compress(b"0" * 10**7) * 1000),
    "Parquet of a billion rows": (413, lambda: parquet_of_constant_rows(10**6, 1000)),
    "Parquet of 19 million rows": (413, lambda: parquet_of_constant_rows(10**6, 19)),
    "Arrow stream of 2.4 GB": (413, lambda: compressed_arrow(pa.ipc.new_stream)),
    "Arrow file of 2.4 GB": (413, lambda: compressed_arrow(pa.ipc.new_file)),
    "Arrow of a billion nulls": (413, lambda: as_arrow({"scores": pa.Array.from_buffers(pa.null(), 10**9, [None])})),
    "JSON of 100 million zeros, gzipped": (
        413,
        lambda: gzip.compress(b'{"scores":[') + gzip.compress(b"0," * 10**6) * 100,
    ),
    "JSON nested 100,000 deep": (400, lambda: b'{"scores":' + b"[" * 10**5 + b"]" * 10**5 + b"}"),
    "JSON nested 100 deep": (400, lambda: b'{"scores":' + b"[" * 100 + b"]" * 100 + b"}"),
    "a million bad values in JSON": (422, lambda: b'{"responses":[1],"scores":[' + b",".join([b'"x"'] * 10**6) + b"]}"),
    "a million bad values in CSV": (422, lambda: b"scores,responses\n" + b"x,y\n" * 10**6),
    "a million unknown fields": (422, lambda: b"{" + b",".join(b'"f%d":1' % i for i in range(10**6)) + b"}"),
}

"""Parquet. Sizes are checked against the file's own metadata before anything is unpacked."""

import pyarrow as pa
import pyarrow.parquet as pq

from calibrant.inputs.limits import BYTES_PER_VALUE, Buffer, Limits, UnreadableError
from calibrant.inputs.table import Table, Wanted

_LARGEST_GROUP_IN_BODIES = 4  # A row group's size counts the columns that are not read, too.


def read(data: Buffer, wanted: Wanted, limits: Limits) -> Table:
    try:
        return _read(pa.py_buffer(data), wanted, limits)
    except (pa.ArrowException, OSError, ValueError, KeyError, IndexError):
        raise UnreadableError(
            "The body is not a whole Parquet file. Send it again, with curl's --data-binary."
        ) from None


def _read(buffer: pa.Buffer, wanted: Wanted, limits: Limits) -> Table:
    file = pq.ParquetFile(pa.BufferReader(buffer), pre_buffer=True)
    metadata, names = file.metadata, file.schema_arrow.names
    limits.check_rows(metadata.num_rows)
    chosen = wanted.among(names)
    if not chosen:
        return Table(names, {})
    roots = {names[position] for position in chosen}
    leaves = [leaf for leaf, path in enumerate(file.reader.column_paths) if path[0] in roots]
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    # Asking PyArrow for a damaged chunk's metadata aborts the process. Buffering the chunks to read one row looks at
    # the same metadata and raises instead. That row's pages are unpacked, so their group's size is checked first.
    limits.check_bytes(max((group.total_byte_size for group in groups), default=0) // _LARGEST_GROUP_IN_BODIES)
    next(file.reader.iter_batches(1, range(len(groups)), leaves, use_threads=False), None)
    chunks = [group.column(leaf) for group in groups for leaf in leaves]
    limits.check_bytes(sum(max(0, chunk.total_uncompressed_size) for chunk in chunks))
    limits.check_bytes(BYTES_PER_VALUE * sum(max(0, chunk.num_values) for chunk in chunks))

    # One long text repeated in every row is small only while it stays in its dictionary.
    text = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    by_delta = {chunk.path_in_schema for chunk in text if any("DELTA" in name for name in chunk.encodings)}
    file = pq.ParquetFile(
        pa.BufferReader(buffer),
        metadata=metadata,
        page_checksum_verification=True,
        read_dictionary=list({c.path_in_schema for c in text} - by_delta),
    )
    batches, rows, unpacked = [], 0, 0
    for batch in file.reader.iter_batches(256 if by_delta else 1 << 20, range(len(groups)), leaves, use_threads=False):
        rows += batch.num_rows
        unpacked += sum(column.nbytes for column in batch.columns if not pa.types.is_dictionary(column.type))
        limits.check_rows(rows)
        limits.check_bytes(unpacked)
        batch.validate(full=True)
        batches.append(batch)
    columns = pa.Table.from_batches(batches).columns if batches else [pa.chunked_array([], pa.null())] * len(chosen)
    return Table(names, dict(zip(chosen, columns, strict=True)))

"""Arrow IPC, as a stream or a file.

PyArrow unpacks a compressed batch whole, whatever its size, so the sizes are first read from the messages' headers.
Field numbers follow Arrow's Message.fbs and File.fbs.
"""

import struct
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from calibrant.inputs.limits import BYTES_PER_VALUE, Buffer, Limits, UnreadableError
from calibrant.inputs.table import Table, Wanted

FILE_MAGIC = b"ARROW1"
_DICTIONARY_BATCH, _RECORD_BATCH = 2, 3


def read(data: Buffer, wanted: Wanted, limits: Limits) -> Table:
    try:
        return _read(data, wanted, limits)
    except (pa.ArrowException, OSError, ValueError, EOFError, IndexError, struct.error):
        raise UnreadableError(
            "The body is not whole Arrow IPC data. Send it again, with curl's --data-binary."
        ) from None


def _read(data: Buffer, wanted: Wanted, limits: Limits) -> Table:
    buffer = pa.py_buffer(data)
    is_file = data[: len(FILE_MAGIC)] == FILE_MAGIC
    rows = unpacked = 0
    for message in _file_messages(data, buffer) if is_file else pa.ipc.MessageReader.open_stream(buffer):
        more_rows, more_bytes = _size(message)
        rows, unpacked = rows + more_rows, unpacked + more_bytes
        limits.check_rows(rows)
        limits.check_bytes(unpacked)
    options = pa.ipc.IpcReadOptions(use_threads=False)
    table = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(buffer, options=options).read_all()
    columns = {position: table.column(position) for position in wanted.among(table.column_names)}
    for column in columns.values():
        column.validate(full=True)
    limits.check_values(rows * len(columns))
    return Table(table.column_names, columns)


class _Flatbuffer:
    """A table of a FlatBuffers message."""

    def __init__(self, data: Any, pointer_at: int = 0) -> None:
        self._data = data
        self._start = pointer_at + self._unpack("<I", pointer_at)

    def _unpack(self, layout: str, at: int) -> int:
        if at < 0:
            raise ValueError("offset before the start")
        return int(struct.unpack_from(layout, self._data, at)[0])

    def _find(self, field: int) -> int | None:
        index, slot = self._start - self._unpack("<i", self._start), 4 + 2 * field
        offset = self._unpack("<H", index + slot) if slot < self._unpack("<H", index) else 0
        return self._start + offset if offset else None

    def number(self, field: int, layout: str) -> int:
        at = self._find(field)
        return 0 if at is None else self._unpack(layout, at)

    def table(self, field: int) -> "_Flatbuffer | None":
        at = self._find(field)
        return None if at is None else _Flatbuffer(self._data, at)

    def structs(self, field: int, layout: str) -> Iterator[tuple[int, ...]]:
        at = self._find(field)
        if at is None:
            return iter(())
        start = at + self._unpack("<I", at)
        size = self._unpack("<I", start) * struct.calcsize(layout)
        return struct.iter_unpack(layout, self._data[start + 4 : start + 4 + size])


def _file_messages(data: Buffer, buffer: Any) -> Iterator[Any]:
    """The dictionaries and batches that the footer lists, which are the ones a reader takes."""
    end = len(data) - len(FILE_MAGIC) - 4
    footer = _Flatbuffer(memoryview(data)[end - struct.unpack_from("<i", data, end)[0] : end])
    for field in (2, 3):
        for offset, _, _ in footer.structs(field, "<qi4xq"):
            yield pa.ipc.read_message(buffer.slice(offset))


def _size(message: Any) -> tuple[int, int]:
    """A message's rows, and its bytes once unpacked."""
    root = _Flatbuffer(memoryview(message.metadata))
    kind, header = root.number(1, "<B"), root.table(2)
    batch = header.table(1) if header and kind == _DICTIONARY_BATCH else header if kind == _RECORD_BATCH else None
    if batch is None:
        return 0, 0
    # Version 4 of the format named its compression in the message's own metadata.
    is_compressed = batch.table(3) is not None or b"experimental_compression" in message.metadata.to_pybytes()
    body, unpacked = memoryview(message.body), 0
    for offset, length in batch.structs(2, "<qq"):
        unpacked += max(length, struct.unpack_from("<q", body, offset)[0] if is_compressed and length else 0, 0)
    # Nulls and runs take no bytes until they become numbers.
    longest = max((length for length, _ in batch.structs(1, "<qq")), default=0)
    return max(0, batch.number(0, "<q")) * (kind == _RECORD_BATCH), max(unpacked, BYTES_PER_VALUE * longest)

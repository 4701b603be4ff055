"""Uploads: multipart/form-data."""

import io
from dataclasses import dataclass

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from calibrant.inputs.limits import Buffer, UnreadableError

_MOST_PARTS = 100


@dataclass(frozen=True)
class Part:
    name: str
    is_file: bool
    content_type: str
    data: bytes


def split(data: Buffer, boundary: str) -> list[Part]:
    parts: list[Part] = []
    headers: list[list[bytes]] = []
    content = io.BytesIO()
    is_whole = False

    def end_part() -> None:
        nonlocal content
        fields = {name.lower(): value for name, value in headers}
        _, disposition = parse_options_header(fields.get(b"content-disposition", b""))
        name, content_type = disposition.get(b"name", b""), fields.get(b"content-type", b"")
        parts.append(
            Part(
                name.decode(errors="replace"),
                b"filename" in disposition,
                content_type.decode("latin-1"),
                content.getvalue(),
            )
        )
        if len(parts) > _MOST_PARTS:
            raise UnreadableError(f"The upload has over {_MOST_PARTS} parts. Send one file, with options in the query.")
        headers.clear()
        content = io.BytesIO()

    def extend_header(side: int, piece: bytes) -> None:
        headers[-1][side] += piece

    def add_content(chunk: bytes, start: int, stop: int) -> None:
        content.write(memoryview(chunk)[start:stop])

    def end() -> None:
        nonlocal is_whole
        is_whole = True

    try:
        MultipartParser(
            boundary,
            {
                "on_header_begin": lambda: headers.append([b"", b""]),
                "on_header_field": lambda chunk, start, stop: extend_header(0, chunk[start:stop]),
                "on_header_value": lambda chunk, start, stop: extend_header(1, chunk[start:stop]),
                "on_part_data": add_content,
                "on_part_end": end_part,
                "on_end": end,
            },
        ).write(bytes(data))
    except (FormParserError, UnicodeError):
        is_whole = False
    if not is_whole:
        raise UnreadableError(
            "The upload is not whole multipart data. Let your client set its Content-Type and boundary."
        )
    return parts

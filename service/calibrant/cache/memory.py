"""A cache in this process, bounded in bytes."""

from cachetools import LRUCache

# The key and the bookkeeping of an entry, so that tiny replies are bounded too.
_ENTRY_BYTES = 400


class MemoryCache:
    backend = "memory"

    def __init__(self, max_bytes: int) -> None:
        self._replies: LRUCache[str, bytes] = LRUCache(max_bytes, getsizeof=lambda reply: len(reply) + _ENTRY_BYTES)

    async def get(self, key: str) -> bytes | None:
        return self._replies.get(key)

    async def put(self, key: str, reply: bytes) -> None:
        if len(reply) + _ENTRY_BYTES <= self._replies.maxsize:
            self._replies[key] = reply

    async def is_up(self) -> bool:
        return True

    async def close(self) -> None:
        self._replies.clear()

"""Replies by request hash."""

from typing import Protocol

from calibrant.cache.memory import MemoryCache
from calibrant.settings import Settings


class Cache(Protocol):
    """Never raises: a cache that fails is a cache that misses."""

    backend: str

    async def get(self, key: str) -> bytes | None: ...

    async def put(self, key: str, reply: bytes) -> None: ...

    async def is_up(self) -> bool: ...

    async def close(self) -> None: ...


def open_cache(settings: Settings) -> Cache:
    if settings.redis_url is None:
        return MemoryCache(settings.cache_bytes)
    from calibrant.cache.redis import RedisCache

    return RedisCache(settings.redis_url, settings.redis_timeout, settings.redis_ttl)

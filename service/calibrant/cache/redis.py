"""A cache that workers and replicas share."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError

_PREFIX = "calibrant:"
# A larger reply could not be sent within the time-out.
_LARGEST_REPLY = 8 << 20
_SECONDS_LEFT_ALONE = 1.0

_log = logging.getLogger(__name__)


class RedisCache:
    """After a failure Redis is left alone for a second, so that an outage costs few requests a time-out."""

    backend = "redis"

    def __init__(self, url: str, timeout: float, ttl: int) -> None:
        # One retry replaces a connection that a restart of Redis has broken.
        pool = BlockingConnectionPool.from_url(url, retry=Retry(NoBackoff(), 1), max_connections=32)
        self._client = Redis.from_pool(pool)
        self._timeout, self._ttl = timeout, ttl
        self._next_try = 0.0

    async def get(self, key: str) -> bytes | None:
        reply: bytes | None = await self._call(lambda: self._client.get(_PREFIX + key))
        return reply

    async def put(self, key: str, reply: bytes) -> None:
        if len(reply) <= _LARGEST_REPLY:
            await self._call(lambda: self._client.set(_PREFIX + key, reply, ex=self._ttl))

    async def is_up(self) -> bool:
        self._next_try = 0.0
        return bool(await self._call(self._client.ping))

    async def close(self) -> None:
        await self._call(self._client.aclose)

    async def _call(self, command: Callable[[], Awaitable[Any]]) -> Any:
        if time.monotonic() < self._next_try:
            return None
        try:
            async with asyncio.timeout(self._timeout):
                return await command()
        except (RedisError, OSError) as error:
            if time.monotonic() >= self._next_try:
                _log.warning("Redis is not answering (%s); computing without the cache", type(error).__name__)
            self._next_try = time.monotonic() + _SECONDS_LEFT_ALONE
            return None

import sys

import pytest

from tests.support.bombs import BOMBS
from tests.support.replies import ok, refusal
from tests.support.servers import Calibrant


@pytest.fixture(scope="module")
def own_server():
    with Calibrant() as running:
        yield running


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_is_refused_in_little_memory(own_server, name):
    status, make = BOMBS[name]
    refusal(own_server.post("/test/calibration", content=make()), status)
    assert ok(own_server.post("/test/calibration", json={"scores": [0.5], "responses": [1]}))["n"] == 1
    assert own_server.resident_bytes("VmHWM") < 2**30

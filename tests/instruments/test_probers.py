"""The rules that every prober keeps, and the traps of its twin."""

import pytest

from support.instruments import bench_of
from wavebench.core import Connection, InstrumentError, LinkError
from wavebench.instruments import Prober, open_bench
from wavebench.instruments.drivers import DRIVERS

pytestmark = pytest.mark.parametrize(
    "driver", [name for name in DRIVERS.names() if issubclass(DRIVERS.get(name), Prober)]
)


@pytest.fixture
def opened(driver):
    with open_bench(bench_of(driver, device="fet")) as opened:
        yield opened


def state(opened):
    return opened.simulator.status()["outputs"]["it"]


def test_a_step_from_contact_ends_separated_and_contact_reaches_that_die(opened):
    it, physics = opened.instrument("it"), opened.simulator.physics
    opened.simulator.connect(Connection("device", "", {"site": "A", "x": 0, "y": 0}))
    it.contact()
    it.step_to(-3, 2)
    assert (state(opened)["die"], state(opened)["in_contact"]) == ([-3, 2], False)
    assert physics.connection.kind == "open"
    it.contact()
    assert physics.device is physics.device_at("fet", "X-3Y2")


def test_the_last_die_is_no_error_and_one_off_the_map_is(opened):
    it = opened.instrument("it")
    it.step_to(50, 50)
    with pytest.raises(InstrumentError, match="No such die"):
        it.step_to(51, 0)
    assert state(opened)["die"] == [50, 50]


def test_a_step_whose_reply_is_lost_can_be_repeated(opened):
    it = opened.instrument("it")
    opened.simulator.inject("timeout", match="tep")
    with pytest.raises(LinkError):
        it.step_to(1, 2)
    it.recover()
    it.step_to(1, 2)
    assert state(opened)["die"] == [1, 2]


def test_the_chuck_is_set_and_read_in_kelvin(opened):
    it = opened.instrument("it")
    it.set_temperature(233.15)
    readings = [it.temperature() for _ in range(4)]
    assert readings[0] > 260 and readings[-1] == pytest.approx(233.15) and it.chuck_is_steady()
    assert state(opened)["celsius"] == pytest.approx(-40)
    it.contact()
    it.set_temperature(300)
    assert opened.simulator.status()["damage"] == ["the chuck changed its temperature under the probes"]

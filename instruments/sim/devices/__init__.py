"""The devices that the simulated operator can connect, by the name that a plan gives them."""

from .amplifier import Amplifier
from .circuits import Antenna, Balun, DifferentialAmplifier, Filter, Inductor
from .device import Device, Drive
from .fet import Fet
from .hbt import Hbt
from .real_fets import GanHemt, PowerFet, RfMosfet
from .transistor import Transistor

DEVICES: dict[str, type[Device]] = {
    "fet": Fet,
    "gan-hemt": GanHemt,
    "rf-mosfet": RfMosfet,
    "sige-hbt": Hbt,
    "power-fet": PowerFet,
    "balun": Balun,
    "differential-amplifier": DifferentialAmplifier,
    "inductor": Inductor,
    "amplifier": Amplifier,
    "filter": Filter,
    "antenna": Antenna,
}

__all__ = ["DEVICES", "Device", "Drive", "Fet", "Transistor"]

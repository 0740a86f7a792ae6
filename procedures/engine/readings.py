"""What a `saved` event says of its acquisition, so that whoever watches sees a lifted probe at once."""

import math
from typing import Any

from ...storage import Acquisition
from ...storage.run import bias_readings


def readings_of(acquisition: Acquisition) -> dict[str, Any]:
    """A value that is not finite is None, since JSON has no other way to say so."""
    bias = {
        channel: {"voltage": _finite(voltage), "current": _finite(current)}
        for channel, (voltage, current) in bias_readings(acquisition.coordinates).items()
    }
    return {"bias": bias, "reading": _headline(acquisition)}


def _headline(acquisition: Acquisition) -> dict[str, Any] | None:
    """Raw, at the middle point: solving a calibration here would keep the bias waiting."""
    arrays, middle = acquisition.arrays, len(acquisition.frequency_hz) // 2
    if "s" in arrays:
        swept = list(acquisition.settings.get("ports") or range(1, arrays["s"].shape[-1] + 1))
        # A standard names the ports that it is on; the others see nothing.
        named = str(acquisition.coordinates.get("ports", "")).split()
        ports = [port for port in swept if str(port) in named] or swept
        source, receiver = ports[0], ports[:2][-1]
        size = abs(arrays["s"][middle, swept.index(receiver), swept.index(source)])
        name, value, unit = f"raw S{receiver}{source}", 20 * math.log10(size) if size else math.nan, "dB"
    elif real := [key for key, values in arrays.items() if values.ndim == 1 and values.dtype.kind == "f"]:
        if not len(acquisition.frequency_hz) == len(arrays[real[0]]) > 0:
            return None
        name, _, ending = real[0].rpartition("_")
        unit = {"db": "dB", "dbm": "dBm", "w": "W", "k": "K"}.get(ending, "")
        name, value = (name if unit else real[0]).replace("_", " "), arrays[real[0]][middle]
    else:
        return None
    frequency_hz = float(acquisition.frequency_hz[middle])
    return {"name": name, "value": _finite(value), "unit": unit, "frequency_hz": frequency_hz}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None

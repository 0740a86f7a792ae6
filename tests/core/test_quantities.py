import pytest
from hypothesis import given, strategies as st

from wavebench.core import InputError, format_quantity, parse_quantity
from wavebench.core.quantities import parse_complex, unit_size


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("26.5 GHz", "Hz", 26.5e9),
        ("26.5ghz", "Hz", 26.5e9),
        ("26,5 GHz", "Hz", 26.5e9),
        ("100 mhz", "Hz", 100e6),
        ("10.000000001 GHz", "Hz", 10_000_000_001.0),
        ("1 KHz", "Hz", 1e3),
        ("1e9", "Hz", 1e9),
        ("200 nA", "A", 2e-7),
        ("5 ma", "A", 5e-3),
        ("−1.5 V", "V", -1.5),
        ("200 µm", "m", 200e-6),
        ("1.9 mm", "m", 1.9e-3),
        ("2 m", "m", 2.0),
        ("10 mil", "m", 254e-6),
        ("0.8 Ω", "ohm", 0.8),
        ("2 kOhms", "ohm", 2000.0),
        ("2.2 Gohm/s", "ohm/s", 2.2e9),
        ("18.5 fF", "F", 18.5e-15),
        ("5 mS", "S", 5e-3),
        ("5 ms", "s", 5e-3),
        ("2 min", "s", 120.0),
        ("296.5K", "K", 296.5),
        ("25 °C", "K", 298.15),
        ("-20 dbm", "dBm", -20.0),
        ("2 %", "", 0.02),
    ],
)
def test_quantities_as_people_type_them(typed, unit, value):
    assert parse_quantity(typed, unit) == value


@pytest.mark.parametrize(
    ("typed", "unit", "cause"),
    [
        ("3 V", "Hz", "wrong unit"),
        ("-20 dB", "dBm", "wrong unit"),
        ("5 MA", "A", "milli or mega"),
        ("100 mHz", "Hz", "milli or mega"),
        ("1,500 MHz", "Hz", "decimals or thousands"),
        ("fast", "Hz", "expected a value in Hz"),
        (float("nan"), "V", "expected a value in V"),
        (True, "V", "expected a value in V"),
        ("1e999 V", "V", "too large"),
    ],
)
def test_a_doubtful_quantity_is_refused(typed, unit, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(typed, unit)


@given(st.floats(1e-14, 1e13), st.sampled_from(["V", "A", "ohm", "F", "s", "m"]))
def test_what_is_written_reads_back(value, unit):
    value = value if unit == "ohm" else min(value, 900.0)
    assert parse_quantity(format_quantity(value, unit, 12), unit) == pytest.approx(value, rel=1e-11, abs=0)


@pytest.mark.parametrize("typed", ["30+40j", "30 + j40 ohm", [30, 40], "50@53.13010235415598"])
def test_complex_numbers(typed):
    assert parse_complex(typed, "ohm") == pytest.approx(30 + 40j)


def test_display_units():
    sizes = [unit_size(unit) for unit in ("fF", "mS/mm", "ohm·mm", "dBm", "deg", "%")]
    assert sizes == pytest.approx([1e-15, 1, 1e-3, 1, 1, 0.01], abs=0)

"""From a device on the RF bench to a model one can trust.

    import wavebench as wb

    network = wb.load_sparameters("amplifier.s2p")  # any format, or a run
    wb.plot(network, ["s21_db", "smith"])
    wb.gains(network).table()                       # every result has table(), plot() and to_xarray()

    with wb.session("bench.yaml", "runs", sweep={"start": "1 GHz", "stop": "6 GHz", "points": 201}) as bench:
        bench.calibrate("solt", kit="my-kit.yaml")
        network = bench.sweep()

The main functions are here. All of them are in `wavebench.analysis` and `wavebench.procedures`.
"""

import lazy_loader

# Lazy, so that importing this costs nothing. The names are in __init__.pyi.
_attribute, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("wavebench")
    return _attribute(name)

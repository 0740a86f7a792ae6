"""The scripts and the style sheet that draw blocks in a browser."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ...core import InputError

_FOLDER = Path(__file__).with_name("browser")
_SCRIPTS = ("text.js", "grids.js", "readout.js", "figure.js", "sites.js", "page.js")


@cache
def style_sheet() -> str:
    return (_FOLDER / "page.css").read_text("utf-8")


@cache
def page_script() -> str:
    """Defines `wavebench.show(element, html)`. Plots wait for `library_script`, before or after it."""
    return (
        '(() => {\n"use strict";\n'
        + "".join((_FOLDER / name).read_text("utf-8") for name in _SCRIPTS)
        + "})();\n"
    )


@cache
def library_script() -> bytes:
    """BokehJS, from the files of its Python package. Importing that would take a second."""
    found = find_spec("bokeh")
    if found is None or found.origin is None:
        raise InputError("a page with plots needs the package bokeh; install it with: pip install bokeh")
    folder = Path(found.origin).parent / "server" / "static" / "js"
    library = b"\n".join((folder / name).read_bytes() for name in ("bokeh.min.js", "bokeh-api.min.js"))
    return library + b'\ndocument.dispatchEvent(new Event("wavebench-library"));\n'

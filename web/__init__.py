"""`wavebench ui`: the runs, plans and benches below a folder, in a browser. A face, never an owner."""

from .server import UiServer, serve_ui

__all__ = ["UiServer", "serve_ui"]

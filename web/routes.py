"""The addresses that the page uses. Arguments are in the query; a POST does something, a GET only looks."""

import json
import threading
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse
from starlette.routing import Route

from .. import procedures
from ..analysis.report import assets
from ..core import InputError, WavebenchError
from ..procedures.engine.state_folder import bias_warnings
from ..procedures.preflight import results_folder
from ..storage.writer import require_new_run
from . import pages, stopping
from .folder import Folder, OutsideError, describe_error
from .processes import Processes
from .stream import Part, changes
from .watch import Watch

_STATIC = Path(__file__).with_name("static")
_SCRIPTS = ("common.js", "runs.js", "live.js", "start.js", "app.js")
_WATCHES_KEPT = 4
_WAYS_ON = ("", "--force", "--skip-point", "--on-compliance skip")


def application(folder: Folder, token: str, closing: threading.Event) -> Starlette:
    api = _Api(folder, closing)
    shell = (_STATIC / "index.html").read_text("utf-8").replace("{token}", token)
    own = "".join((_STATIC / name).read_text("utf-8") for name in _SCRIPTS)
    files = {
        "/": (shell, "text/html"),
        "/ui.css": (assets.style_sheet() + (_STATIC / "ui.css").read_text("utf-8"), "text/css"),
        "/ui.js": (f'{assets.page_script()}(() => {{\n"use strict";\n{own}}})();\n', "text/javascript"),
        "/library.js": (assets.library_script(), "text/javascript"),
    }
    looking = (api.events, api.report, api.download, api.overlay, api.files, api.schedules)
    doing = (api.check, api.start, api.resume, api.answer, api.pause, api.stop)
    routes = [Route(path, _serving(*file)) for path, file in files.items()]
    for method, handlers in (("GET", looking), ("POST", doing)):
        routes += [Route(f"/api/{one.__name__}", _answering(one), methods=[method]) for one in handlers]
    return Starlette(routes=routes)


def _serving(content: str | bytes, kind: str) -> Callable[[Request], Response]:
    return lambda _: Response(content, media_type=kind)


def _answering(handler: Callable[[QueryParams], Any]) -> Callable[[Request], Response]:
    def answer(request: Request) -> Response:
        try:
            value, status = handler(request.query_params), 200
        except Exception as error:
            expected = isinstance(error, WavebenchError | OSError)
            status = 403 if isinstance(error, OutsideError) else 400 if expected else 500
            value = {"error": describe_error(error)}
        return (
            value
            if isinstance(value, Response)
            else Response(json.dumps(value), status, None, "application/json")
        )

    return answer


def _given(query: QueryParams, name: str) -> str:
    if not (value := query.get(name, "")).strip():
        raise InputError(f"the {name} is missing; give the name of its file")
    return value


class _Api:
    def __init__(self, folder: Folder, closing: threading.Event) -> None:
        self._folder, self._closing = folder, closing
        self._processes = Processes(folder.root)
        self._watch = lru_cache(_WATCHES_KEPT)(partial(Watch, processes=self._processes))
        self._seen_running: list[Path] = []

    def _run(self, query: QueryParams, name: str = "run") -> Path:
        return self._folder.run(_given(query, name))

    def events(self, query: QueryParams) -> Response:
        parts = {"bench": Part(self._bench, 1.0, 0.02)}
        if query.get("view") == "runs":
            parts["runs"] = Part(self._folder.runs, 1.0, 0.1)
        if query.get("view") == "run":
            watch = self._watch(self._run(query))
            parts["state"] = Part(watch.state, 0.1, 0.1, gap=0.1)
            parts["latest"] = Part(watch.latest, 0.05, 0.2, gap=0.2)
            parts["soFar"] = Part(watch.so_far, 0.25, 0.1, gap=1.0)
        return StreamingResponse(changes(parts, self._closing), media_type="text/event-stream")

    def _bench(self) -> dict[str, Any]:
        self._seen_running = running = self._folder.running()
        runs = [
            {"run": self._folder.label(one), "asking": bool(procedures.pending_prompt(one))}
            for one in running
        ]
        return {"folder": str(self._folder.root), "running": runs, "warnings": bias_warnings()}

    def report(self, query: QueryParams) -> str:
        return pages.report(self._run(query))

    def download(self, query: QueryParams) -> Response:
        page = pages.report_file(self._run(query)).encode(errors="replace")
        return HTMLResponse(page, headers={"Content-Disposition": "attachment"})

    def overlay(self, query: QueryParams) -> dict[str, Any]:
        runs = [self._run(query, side) for side in ("first", "second")]
        return pages.two_runs(self._folder, runs, [query.get(side, "") for side in ("a", "b")])

    def files(self, _: QueryParams) -> dict[str, list[str]]:
        return self._folder.configurations()

    def schedules(self, _: QueryParams) -> list[dict[str, Any]]:
        return pages.schedules(self._folder)

    def _job(self, query: QueryParams) -> tuple[Path, Path, Path]:
        plan, bench = (self._folder.path(_given(query, name)) for name in ("plan", "bench"))
        name = _given(query, "run").strip()
        run = self._folder.run(name if name.lower().endswith((".h5", ".hdf5")) else f"{name}.h5")
        self._folder.path(results_folder(run))
        # The stop button goes by the list of runs.
        if any(part.startswith(".") or part.endswith(".part") for part in self._folder.label(run).split("/")):
            raise InputError(
                "a run that is hidden, or inside an unfinished one, would not be listed; rename it"
            )
        return plan, bench, run

    def check(self, query: QueryParams) -> str:
        return pages.check(*self._job(query))

    def start(self, query: QueryParams) -> str:
        plan, bench, run = self._job(query)
        require_new_run(run)
        rehearse = ["--rehearse"] * (query.get("rehearse") == "true")
        self._processes.start(run, ["run", plan, "--bench", bench, "--out", run, *rehearse])
        return self._folder.label(run)

    def resume(self, query: QueryParams) -> None:
        run = self._run(query)
        self._folder.path(results_folder(run))
        rehearse = ["--rehearse"] * self._watch(run).was_rehearsed()
        if (way := query.get("way", "")) not in _WAYS_ON:
            raise InputError(f"the page does not resume with {way!r:.40}; use `wavebench resume`")
        self._processes.start(run, ["resume", run, *rehearse, *way.split()])

    def answer(self, query: QueryParams) -> None:
        procedures.answer_prompt(self._run(query), query.get("answer", ""), query.get("prompt", ""))

    def pause(self, query: QueryParams) -> None:
        procedures.pause_run(self._run(query))

    def stop(self, query: QueryParams) -> dict[str, Any]:
        if "run" in query:
            safe, said = stopping.stop(self._processes, [self._run(query)])
        else:
            known = [*self._seen_running, *self._processes.unfinished()]
            safe, said = stopping.stop(self._processes, known, self._folder.running)
        return {"safe": safe, "said": said}

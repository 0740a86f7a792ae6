"""A command for each analysis of a network in the registry, with the flags that its keys declare."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_origin

import typer

from ...analysis.pipeline import registry
from ..command import command, declare, keyword
from ..options import ANALYZE, NetworkPath, assignments
from ..reading import Read, network_file

if TYPE_CHECKING:
    from pydantic.fields import FieldInfo

    from ...analysis.pipeline.network_analysis import Flag


def app_for(wanted: str | None) -> typer.Typer:
    """Only the command that is `wanted` gets its flags, since those load its mathematics."""
    app = typer.Typer()
    for name, (_, summary) in registry.NETWORK_ANALYSES.items():
        function = _function(name) if name == wanted else lambda: None
        function.__doc__ = summary
        command(app, ANALYZE, name)(function)
    return app


def _function(name: str) -> Any:
    from ...analysis.pipeline.network_analysis import NETWORK_ANALYSES, Flag, Repeated, apply_to_input

    analysis = NETWORK_ANALYSES.get(name).for_files()
    flags = {
        flag.name or key.replace("_", "-"): (key, field, flag)
        for key, field in analysis.model_fields.items()
        for flag in field.metadata
        if isinstance(flag, Flag)
    }

    def run(file: Path, read: list[str] | None, **typed: Any) -> Any:
        keys: dict[str, Any] = {}
        for spelt, (key, field, flag) in flags.items():
            if (value := typed[spelt.replace("-", "_")]) is None:
                continue
            if flag.parts:
                parts = dict(zip(flag.parts, value if len(flag.parts) > 1 else [value], strict=True))
                if "file" in parts:
                    parts |= dict(network_file(Path(parts["file"]), read))
                value = keys.get(key, {}) | parts
            elif get_origin(field.annotation) is dict:
                value = assignments(value, f"--{spelt}")
            keys[key] = Repeated(value) if isinstance(value, list) else value
        return apply_to_input(analysis, network_file(file, read), **keys)

    options = [_option(spelt, field, flag) for spelt, (_, field, flag) in flags.items()]
    declare(run, [keyword("file", NetworkPath), *options, keyword("read", Read, None)])
    return run


def _option(spelt: str, field: "FieldInfo", flag: "Flag") -> inspect.Parameter:
    """Values stay text, so that the keys' own checks read their units and explain their errors."""
    kind: Any = bool if field.annotation is bool else str
    if len(flag.parts) > 1:
        kind = tuple[(str,) * len(flag.parts)]
    elif get_origin(field.annotation) in (dict, tuple):
        kind = list[str]
    option = typer.Option(f"--{spelt}", metavar=flag.metavar or None, help=flag.help)
    name = spelt.replace("-", "_")
    if field.is_required():
        return keyword(name, Annotated[kind, option])
    return keyword(name, Annotated[kind | None, option], None)

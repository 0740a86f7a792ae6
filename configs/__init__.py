"""Ready-made benches, plans, kits and schedules."""

from pathlib import Path

from ..core import InputError
from ..core.errors import suggest
from ..core.files import read_text, refuse_existing, write_text
from ..core.registry import canonical_name

__all__ = ["packaged"]

_ROOT = Path(__file__).parent


def packaged(name: str) -> Path:
    """The path of a ready-made file, such as "bench.yaml" or "plans/fet.yaml"."""
    return _ROOT / name


def demo_plan(name: str) -> Path:
    plans = {path.stem: path for path in packaged("plans").glob("*.yaml")}
    if canonical_name(name) not in plans:
        raise InputError(f"there is no demo '{name}'; {suggest(name, plans)}")
    return plans[canonical_name(name)]


def demo_bench(name: str) -> Path:
    """A plan that needs other instruments than bench.yaml has a bench of its own name."""
    own = packaged(f"benches/{demo_plan(name).name}")
    return own if own.exists() else packaged("bench.yaml")


def copy_configs(folder: Path, bench: str | None = None) -> list[Path]:
    """The plans go beside the bench, and the rest keep their folders. `bench` replaces bench.yaml's text."""
    copies = {
        folder / (path.name if path.parent.name == "plans" else path.relative_to(_ROOT)): path
        for path in sorted(_ROOT.rglob("*"))
        if path.suffix in (".yaml", ".csv")
    }
    refuse_existing(*copies)
    for copy, original in copies.items():
        write_text(copy, bench if bench and original == packaged("bench.yaml") else read_text(original))
    return list(copies)

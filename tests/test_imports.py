"""The layers of docs/architecture.md, held by reading every import and by watching what loads."""

import ast
import importlib
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("core", "instruments", "storage", "analysis", "configs", "procedures", "web", "cli")
# Every other folder of analysis/ is a subject.
SHARED = ("kernels", "report", "pipeline", "archive")
BELOW_SUBJECTS = {"core", "storage", "analysis.kernels", "analysis.report", "analysis.pipeline"}
ANALYSIS = BELOW_SUBJECTS | {"configs", "subject", "analysis.archive"}
PLANNING = ANALYSIS | {"instruments", "procedures.planning"}
ENGINE = PLANNING | {"instruments.sim", "procedures.engine"}
MAY_IMPORT = {
    "core": set(),
    "configs": {"core"},
    "instruments.sim": {"core"},
    "instruments": {"core", "instruments.sim"},
    "storage": {"core"},
    "analysis.kernels": {"core"},
    "analysis.report": {"core", "storage", "analysis.kernels"},
    "analysis.pipeline": BELOW_SUBJECTS,
    "subject": BELOW_SUBJECTS | {"configs"},
    "analysis.archive": ANALYSIS,
    "analysis": ANALYSIS,
    "procedures.planning": PLANNING,
    "procedures.library": PLANNING,
    "procedures.engine": ENGINE,
    "procedures": ENGINE | {"procedures.library"},
    "web": ENGINE | {"analysis", "procedures"},
    "cli": ENGINE | {"analysis", "procedures", "web"},
}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py*") if path.suffix != ".pyc"]
MODULES = set(map(module_name, SOURCES))


def layer(module):
    package, *folder = module.split(".")[:2]
    if package == "analysis" and folder and folder[0] not in SHARED:
        return "subject"
    return name if (name := ".".join([package, *folder])) in MAY_IMPORT else package


def imports(path):
    """Each imported module and whether it is ours, from anywhere in the file: functions too."""
    package = ".".join(("wavebench", *path.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                name = f"{base}.{alias.name}".removeprefix("wavebench.")
                yield name if name in MODULES else name.rpartition(".")[0], True
        elif isinstance(node, ast.ImportFrom):
            yield node.module, False
        elif isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)


def test_each_layer_imports_only_what_it_may():
    broken = []
    for path in SOURCES:
        own = layer(module_name(path))
        for module, ours in imports(path):
            if ours:
                allowed = layer(module) in MAY_IMPORT[own] | {own}
            else:
                visa = module.startswith("pyvisa") and not own.startswith("instruments")
                allowed = not visa and not module.startswith("wavebench")
            if not allowed:
                broken.append(f"{path.relative_to(ROOT)} imports {module}")
    assert len(SOURCES) > 50
    assert broken == []


@pytest.mark.parametrize("depth", [None, 2], ids=["files", "folders"])
def test_there_is_no_circle(depth):
    """A circle raises CycleError, which names its members."""
    needs = {}
    for path in SOURCES:
        own, *others = (
            ".".join(name.split(".")[:depth])
            for name in (module_name(path), *(module for module, ours in imports(path) if ours))
        )
        needs.setdefault(own, set()).update(set(others) - {own})
    if depth:
        needs = {
            name: found for name, found in needs.items() if name.startswith(("analysis.", "procedures."))
        }
    assert len(list(TopologicalSorter(needs).static_order())) > 20


def test_the_folders_of_subjects_export_nothing():
    """Otherwise importing one file of a subject would load them all."""
    for path in (ROOT / "analysis").glob("*/__init__.py"):
        assert path.parent.name == "report" or not list(imports(path)), path


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*{{name.split('.')[0] for name in sys.modules}}, file=sys.stderr)"
    return set(
        subprocess.run(
            [sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True
        ).stderr.split()
    )


def test_help_loads_no_numeric_library():
    loaded = loaded_by("from wavebench.cli import main; assert main(['--help']) == 0")
    assert not loaded & {"numpy", "scipy", "skrf", "pandas", "matplotlib", "h5py", "pyvisa"}


def test_offline_analysis_never_loads_pyvisa(tmp_path):
    run = ROOT / "tests/storage/fixtures/run-v1.h5"
    arguments = ["analyze", str(run), "--out", str(tmp_path)]
    loaded = loaded_by(
        f"from wavebench.analysis import *\nfrom wavebench.cli import main\nassert main({arguments}) == 0"
    )
    assert "h5py" in loaded
    assert "pyvisa" not in loaded


@pytest.mark.parametrize("package", [one for one in PACKAGES if one != "web"])  # It has no lazy names.
def test_every_public_name_exists(package):
    module = importlib.import_module(f"wavebench.{package}")
    assert module.__all__
    assert all(getattr(module, name) is not None for name in module.__all__)

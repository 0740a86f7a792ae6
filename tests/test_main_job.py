"""The whole product, as a user meets it."""

import csv
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from support.engine import write
from wavebench.configs import packaged

ROOT = Path(__file__).parents[1]


def test_the_run_file_alone_gives_the_demos_numbers_again(tmp_path, wavebench):
    first = wavebench("demo", "--out", tmp_path / "demo", "--json").json
    shutil.move(tmp_path / "demo/run.h5", tmp_path / "alone.h5")
    shutil.rmtree(tmp_path / "demo")
    before = (tmp_path / "alone.h5").read_bytes()
    again = wavebench("analyze", tmp_path / "alone.h5", "--out", tmp_path / "again", "--json").json
    assert first["verdict"] == "pass"
    assert again["results"]["fet"] == first["results"]["fet"]
    assert (tmp_path / "alone.h5").read_bytes() == before
    assert "Simulated." in (tmp_path / "again/report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "=1+1", "../../x", "a;*RST\n.control"])
def test_a_hostile_name_stays_text_everywhere(tmp_path, wavebench, name):
    plan = YAML(typ="safe").load(packaged("plans/fet.yaml"))
    calibrate, fet = plan["steps"]
    calibrate.pop("uncertainty")
    fet |= {"name": name, "vgs": 0, "vds": 3, "uncertainty": False}
    plan |= {"name": name, "device": name, "sites": [name]}
    home = tmp_path / "a/b/home"
    home.mkdir(parents=True)
    arguments = [
        "--bench",
        packaged("bench.yaml"),
        "--out",
        home / "runs/run.h5",
        "--transcript",
        home / "traffic",
    ]
    outcome = wavebench("run", write(home / "plan.yaml", plan), *arguments)
    assert outcome.status == 0, outcome.err
    shutil.copy(home / "runs/run.h5", home / "runs/copy.h5")
    assert wavebench("analyze", home / "runs", "--out", home / "all", "--jobs", 1).status == 0
    assert wavebench("export", home / "runs/run.h5", "--out", home / "raw", "--raw").status == 0

    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.relative_to(home).parts[0] for path in written} == {
        "plan.yaml",
        "traffic",
        "runs",
        "all",
        "raw",
    }
    assert name[:4] not in (home / "traffic").read_text("utf-8")
    assert {".html", ".csv", ".cir", ".s2p"} <= {path.suffix for path in written}
    for path in written:
        text = path.read_text("utf-8-sig", errors="replace")
        if path.suffix == ".html":
            assert "<script>" not in text
        elif path.suffix == ".csv":
            assert not any(cell.startswith("=") for row in csv.reader(text.splitlines()) for cell in row)
        elif path.suffix in (".cir", ".s2p"):
            assert not re.search(r"^\s*\.control", text, re.MULTILINE)


def test_a_wheel_holds_every_source_and_data_file(tmp_path):
    packages = (
        "analysis",
        "cli",
        "configs",
        "core",
        "instruments",
        "package",
        "procedures",
        "storage",
        "web",
    )
    for name in packages:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {
        f"wavebench/{path.relative_to(tmp_path).as_posix().removeprefix('package/')}"
        for path in tmp_path.rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-P", "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("wavebench/")} == expected

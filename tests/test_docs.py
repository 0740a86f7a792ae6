"""Runs the examples of each page, in order, in a folder of its own.

A block with `title="NAME"` is saved under that name. The `wavebench` lines of `sh` blocks and whole
`python` blocks are run; a line ending in `# exit status N` must end that way.
"""

import importlib
import re
import shlex
import shutil
import tomllib
from glob import glob
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def install_entry_points(pyproject):
    """Leaves what `pip install` would, in the page's folder, which is on the import path."""
    project = tomllib.loads(pyproject)["project"]
    folder = Path("example-0.dist-info")
    folder.mkdir()
    (folder / "METADATA").write_text(f"Name: {project['name']}\nVersion: 0\n")
    groups = project["entry-points"].items()
    sections = [
        f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in points.items())
        for group, points in groups
    ]
    (folder / "entry_points.txt").write_text("".join(sections))
    importlib.invalidate_caches()


def run_line(line, wavebench, demo_folder):
    words = shlex.split(line, comments=True)[1:]
    if words[0] == "demo" and words[-2] == "--out" and len(words) <= 4:
        shutil.copytree(demo_folder(words[1] if len(words) == 4 else "fet"), words[-1])
        return
    # The shell would expand these.
    words = [found for word in words for found in (sorted(glob(word)) if "*" in word else ()) or [word]]  # noqa: PTH207
    expected = re.search(r"# exit status (\d)", line)
    outcome = wavebench(*words)
    assert outcome.status == (int(expected[1]) if expected else 0), f"{line}\n{outcome.out}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, wavebench, demo_folder):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "example"}
    for language, title, text in BLOCK.findall(page.read_text("utf-8")):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, "utf-8")
            if title == "pyproject.toml":
                install_entry_points(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("wavebench "):
                    run_line(line, wavebench, demo_folder)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", page.read_text("utf-8"))):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []

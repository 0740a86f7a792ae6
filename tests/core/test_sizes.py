"""Small files that would grow without bound."""

from typing import Annotated

import pytest

from wavebench.core import Config, InputError
from wavebench.core.config import or_file
from wavebench.core.yaml import read_yaml

LEVELS = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(9)
)
LONG = "x" * 50_000
MANY = f"[{', '.join(['*a'] * 1000)}]"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(LEVELS, "200000 values", id="aliases of aliases"),
        pytest.param(f"a: &a {LONG}\nb: {MANY}", "expand to more than", id="one long text"),
        pytest.param(f"a: &a\n  ? {LONG}\n  : 1\nb: {MANY}", "expand to more than", id="one long key"),
        pytest.param("a: &a [*a]", "nested deeper", id="an alias of itself"),
        pytest.param("a: &a {<<: *a}", "nested deeper", id="a merge of itself"),
        # Never closed: were it parsed, that would be the complaint.
        pytest.param("a: [" + "1," * 400_000, "200000 values", id="a long list"),
        pytest.param("- 1\n" * 250_000 + "[", "200000 values", id="many lines"),
    ],
)
def test_yaml_past_a_limit_is_refused(tmp_path, text, cause):
    (tmp_path / "big.yaml").write_bytes(text.encode())
    with pytest.raises(InputError, match=cause):
        read_yaml(tmp_path / "big.yaml")


def test_merged_keys_keep_their_order_and_precedence(tmp_path):
    (tmp_path / "a.yaml").write_text("a: &a {p: 1, q: 1}\nb: &b {q: 2, r: 2}\nc: {<<: [*a, *b], p: 3}")
    assert list(read_yaml(tmp_path / "a.yaml").data["c"].items()) == [("q", 1), ("r", 2), ("p", 3)]


class Inner(Config):
    text: str


class Outer(Config):
    parts: list[Annotated[Inner, or_file(Inner)]]


def test_a_file_counts_as_often_as_it_is_named(tmp_path):
    (tmp_path / "inner.yaml").write_text(f"text: {LONG}")
    (tmp_path / "many.yaml").write_text(f"parts: [{'inner.yaml, ' * 400}]")
    (tmp_path / "few.yaml").write_text(f"parts: [{'inner.yaml, ' * 200}]")
    with pytest.raises(InputError, match="as often as it is named"):
        Outer.load(tmp_path / "many.yaml")
    assert [len(Outer.load(tmp_path / "few.yaml").parts) for _ in range(2)] == [200, 200]

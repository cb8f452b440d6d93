"""What `fuzz.py` found, and a short run of the same targets."""

import tracemalloc

import pytest
from fuzz_targets import SEEDS, parse
from hypothesis import given
from hypothesis import strategies as st

from aifa import InputError
from aifa.data.bag import BagWriter
from aifa.readers.corpora.counts import copy_ldac


@pytest.mark.parametrize(
    ("parser", "content"),
    [("tables", b'{"id": "x", "matr'), ("tables", SEEDS["tables"][-1]), ("json", b'[\n"a"]')],
    ids=["biom", "matrix market", "json"],
)
def test_a_small_file_reserves_little_memory(tmp_path, parser, content):
    """Reading up to a limit must not reserve the limit, which fails under a cap on memory."""
    parse(parser, b"\0" + content, tmp_path)
    tracemalloc.start()
    try:
        parse(parser, b"\0" + content, tmp_path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_huge_number_of_pairs_does_not_overflow(tmp_path):
    (tmp_path / "a").write_text("1e308 1:1\n")
    with BagWriter(tmp_path / "bag") as writer, pytest.raises(InputError, match="needs N"):
        copy_ldac(tmp_path / "a", None, 3, writer)


@pytest.mark.parametrize("parser", SEEDS)
@given(data=st.data())
def test_only_input_errors_come_out(tmp_path, parser, data):
    content = data.draw(st.sampled_from(SEEDS[parser]))
    cut = data.draw(st.integers(0, len(content)))
    inserted = data.draw(st.binary(max_size=3) | st.sampled_from([b"1e999", b"9" * 30, b"nan"]))
    flags, rest = (
        data.draw(st.binary(min_size=1, max_size=1)),
        content[cut + data.draw(st.integers(0, 9)) :],
    )
    parse(parser, flags + content[:cut] + inserted + rest, tmp_path)

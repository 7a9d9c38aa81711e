import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptaselect.errors import InputError, InputWarning
from ptaselect.readers.text import read_text

TEXT = "name rms (µs)\nJ1909-3744 0.1\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encoding_line_ends_and_typography_make_no_difference(tmp_path, encoding, line_end):
    saved = TEXT.replace("\n", line_end).replace("-", "\u2212").replace(" ", "\u00a0")
    (tmp_path / "a").write_bytes(saved.encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_a_legacy_code_page_is_an_assumption(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.replace("-", "\u2013").encode("cp1252"))
    with pytest.warns(InputWarning, match="line 1.*Windows-1252"):
        assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"\x89PNG\0\0\1abcdefg", "binary"), (TEXT.encode("utf-16")[:-1], "cut short"), (b"x" * 101, "limit")],
)
def test_refusals(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", limit=100)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        read_text(tmp_path / "absent")


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@given(data=st.binary(max_size=60))
def test_any_bytes_give_clean_text_or_one_line(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "bytes"
    path.write_bytes(data)
    try:
        assert not {"\r", "\0", "\ufeff"} & set(read_text(path))
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)

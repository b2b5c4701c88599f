"""What holds for files of every format: encodings, compression, limits and atomic writes."""

import bz2
import gzip
import lzma
import os
import pickle

import pytest

import dikin
from dikin.formats.common import text
from tests.exchange import bits, random_program

TEXT = "ROWS\n N obj\n L größe\nCOLUMNS\n x größe 2\nENDATA\n"
CODECS = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
PROGRAM = dikin.LinearProgram([1], [[2]], row_upper=3)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.mps"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"]
)
def test_encodings_and_line_ends_change_neither_names_nor_line_numbers(path, encoding, newline):
    path.write_text(TEXT, encoding, newline=newline)
    assert dikin.read(str(path)).row_names == ("größe",)
    path.write_text(TEXT.replace("2", "two"), encoding, newline=newline)
    with pytest.raises(dikin.FormatError, match="line 5"):
        dikin.read(path)


@pytest.mark.parametrize("codec", CODECS.values())
def test_compression_is_told_by_content(path, codec):
    path.write_bytes(codec.compress(TEXT.encode()))
    assert dikin.read(path).A[0, 0] == 2


@pytest.mark.parametrize("codec", CODECS.values())
def test_a_damaged_archive_is_a_format_error(path, codec):
    whole = codec.compress(TEXT.encode())
    for damaged in (whole[:-5], whole[:30] + bytes(8) + whole[38:]):
        path.write_bytes(damaged)
        with pytest.raises(dikin.FormatError, match="damaged or cut short"):
            dikin.read(path)


def test_zeroed_bytes_are_not_taken_for_blanks(path):
    path.write_text(TEXT.replace(" x größe 2", "\0" * 12), "utf-8")
    with pytest.raises(dikin.FormatError, match=r"line 5: .* control character"):
        dikin.read(path)


def test_a_line_may_reach_the_limit_but_not_pass_it(path, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 2 * text.CHUNK_BYTES)
    path.write_text("NAME\n" + "*" * text.MAX_LINE_BYTES + "\nENDATA")
    dikin.read(path)
    path.write_text("NAME\n*" + "*" * text.MAX_LINE_BYTES + "\nENDATA")
    with pytest.raises(dikin.FormatError, match=r"line 2: .* limit"):
        dikin.read(path)


def test_the_size_limit_applies_after_decompression(path, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 10_000)
    path.write_bytes(gzip.compress(b"\n" * 10_001))
    with pytest.raises(dikin.FormatError, match="limit of 10,000 bytes"):
        dikin.read(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
@pytest.mark.parametrize("extension", [".mps", ".lp"])
def test_chunks_and_batches_may_end_anywhere(tmp_path, monkeypatch, extension, encoding):
    lp = random_program(1).replace(row_names=[f"é{i}" for i in range(30)])
    dikin.write(lp, path := tmp_path / f"model{extension}")
    path.write_text(path.read_text("utf-8").replace(" +", " +\n"), encoding, newline="\r\n")
    lines = text.load(path).data
    monkeypatch.setattr(text, "CHUNK_BYTES", 7)
    for module in ("common.tokens", "lp.reader"):
        monkeypatch.setattr(f"dikin.formats.{module}.WORDS_AT_A_TIME", 5)
    assert text.load(path).data == lines
    assert (bits(again := dikin.read(path)), again.row_names) == (bits(lp), lp.row_names)


@pytest.mark.parametrize("ending", [b"\x1a", b"\x1a\r\n", b"\x1a" * 99])
def test_a_dos_end_of_file_mark_is_passed_over(path, ending):
    path.write_bytes(TEXT.encode() + ending)
    assert dikin.read(path).A[0, 0] == 2


def test_damaged_utf16_is_refused_on_its_line(path):
    path.write_bytes(TEXT.replace("x", "\ud800").encode("utf-16", "surrogatepass"))
    with pytest.raises(dikin.FormatError, match=r"line 5: .* damaged"):
        dikin.read(path)


@pytest.mark.parametrize("name", ["model.mps", "model.LP", "model"])
@pytest.mark.parametrize("content", [TEXT, "\n MAX\n x\nst\n 2 x <= 0\nend"])
def test_the_format_is_told_by_content(tmp_path, name, content):
    (tmp_path / name).write_text(content, "utf-8")
    assert dikin.read(tmp_path / name).A[0, 0] == 2


def test_a_format_error_is_a_value_error_that_survives_pickling():
    error = pickle.loads(pickle.dumps(dikin.FormatError("a.mps", 3, "why")))
    assert isinstance(error, ValueError)
    assert (str(error), error.path, error.line, error.cause) == (
        "a.mps, line 3: why",
        "a.mps",
        3,
        "why",
    )


@pytest.mark.parametrize("extension", CODECS)
def test_writing_compresses_by_extension_in_any_case(tmp_path, extension):
    path = tmp_path / f"model.mps{extension}".upper()
    dikin.write(PROGRAM, str(path))
    assert CODECS[extension].decompress(path.read_bytes()).endswith(b"ENDATA\n")


@pytest.mark.parametrize("name", ["model", "model.txt", "model.gz", "model.mps.zip"])
def test_writing_refuses_an_unknown_extension(tmp_path, name):
    with pytest.raises(ValueError, match=r"unknown extension; use \*\.mps"):
        dikin.write(PROGRAM, tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path):
    path.write_text("old")
    with pytest.raises(ValueError, match="row_names"):
        dikin.write(PROGRAM.replace(row_names=["a\nb"]), path)
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "old")


def test_writing_follows_a_link_and_keeps_permissions(path):
    path.touch(0o600)
    link = path.with_name("link.mps")
    link.symlink_to(path)
    dikin.write(PROGRAM, link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777, dikin.read(path).A[0, 0]) == (
        True,
        0o600,
        2,
    )


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_written_to_and_not_replaced(path):
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        dikin.write(PROGRAM, path)
        assert (pipe.read()[-7:], path.is_fifo()) == (b"ENDATA\n", True)


def test_ctrl_c_while_writing_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        dikin.write(PROGRAM, path)
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "old")


def test_a_bad_path_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"model\.mps"):
        dikin.read(tmp_path / "model.mps")
    with pytest.raises(FileNotFoundError, match=r"model\.mps"):
        dikin.write(PROGRAM, tmp_path / "absent" / "model.mps")
    with pytest.raises(TypeError, match="path must be"):
        dikin.read(0)

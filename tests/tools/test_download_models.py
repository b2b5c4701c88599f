"""The downloader, against a server on this machine that plays GitHub."""

import bz2
import gzip
import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests import public_sets
from tools import download_models
from tools.model_sets import known_outcome

TEXT = b"NAME one\nENDATA\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        replies = self.server.replies.get(self.path, [404])
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        if isinstance(reply, int):
            return self.send_error(reply)
        body, length = reply if isinstance(reply, tuple) else (reply, len(reply))
        self.send_response(200)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        return self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(download_models, "PAUSES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies = {}
        server.asked = []
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def run(server, tmp_path):
    def run(rows, *sets):
        lines = [
            f"{file}\t{optimum}\t{hashlib.sha256(TEXT).hexdigest()}\t{sources}"
            for file, optimum, sources in rows
        ]
        (tmp_path / "manifest.tsv").write_text(
            "\n".join(["file\toptimum\tsha256\tsources", *lines])
        )
        host = f"http://127.0.0.1:{server.server_port}"
        addresses = [
            "--files",
            host + "/{repository}/{ref}/{path}",
            "--listing",
            host + "/list/{repository}/{ref}",
        ]
        return download_models.main(
            [str(tmp_path / "lp"), *sets, "--manifest", str(tmp_path / "manifest.tsv"), *addresses]
        )

    return run


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_any_compression_becomes_the_layout_that_the_tests_read(server, run, tmp_path, monkeypatch):
    packed = {"a.mps": TEXT, "b.mps.gz": gzip.compress(TEXT), "c.mps.bz2": bz2.compress(TEXT)}
    server.replies = {f"/o/r/v/{name}": [data] for name, data in packed.items()}
    rows = [(f"netlib/{name[0]}.mps.gz", k, f"o/r@v:{name}") for k, name in enumerate(packed)]
    assert run([*rows, ("stochastic/unsolved/d.cor", "", "o/r@v:b.mps.gz")]) == 0
    monkeypatch.setattr(public_sets, "ROOT", tmp_path / "lp")
    optima = public_sets.optima("netlib")
    assert [(gzip.decompress(path.read_bytes()), text) for path, text in optima.items()] == [
        (TEXT, k) for k in "012"
    ]
    assert (tmp_path / "lp/stochastic/unsolved/d.cor").read_bytes() == TEXT


def test_a_second_run_fetches_only_what_is_missing_or_damaged(server, run, tmp_path):
    server.replies = {f"/o/r/v/{name}": [TEXT] for name in "abc"}
    rows = [(f"set/{name}.mps.gz", 1, f"o/r@v:{name}") for name in "abc"]
    run(rows)
    (tmp_path / "lp/set/a.mps.gz").unlink()
    (tmp_path / "lp/set/b.mps.gz").write_bytes(gzip.compress(TEXT)[:-9])
    server.asked.clear()
    assert run(rows) == 0
    assert server.asked == ["/o/r/v/a", "/o/r/v/b"]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (404, "HTTP 404"),
        (503, "HTTP 503"),
        (b"another model", "the checksum differs"),
        (gzip.compress(TEXT, mtime=0)[:-9], "a damaged archive"),
        ((TEXT[:5], len(TEXT)), "IncompleteRead"),
    ],
)
def test_a_failure_is_named_and_leaves_no_file(server, run, tmp_path, capsys, reply, cause):
    server.replies = {"/o/r/v/bad": [reply], "/o/r/v/good": [TEXT]}
    rows = [
        ("set/a.cor", 1, "o/r@v:good"),
        ("set/a.sto", "", "o/r@v:bad"),
        ("set/b.cor", 2, "o/r@v:good"),
    ]
    assert run(rows) == 1
    printed = capsys.readouterr()
    assert printed.err.startswith("set/a.sto FAILED: http://127.0.0.1")
    assert cause in printed.err
    assert "set: 2 of 3 files" in printed.out
    assert files_in(tmp_path / "lp") == ["set/a.cor", "set/b.cor", "set/optima.tsv"]
    assert (tmp_path / "lp/set/optima.tsv").read_text() == "name\toptimum\nb\t2\n"


def test_a_passing_fault_is_retried_and_a_lasting_one_moves_to_the_next_source(server, run):
    server.replies = {"/o/second/v/a": [503, TEXT]}
    assert run([("set/a.mps.gz", 1, "o/first@v:a o/second@v:a")]) == 0
    assert server.asked == ["/o/first/v/a", "/o/second/v/a", "/o/second/v/a"]


def test_the_checksum_chooses_among_the_matches_of_a_pattern(server, run, capsys):
    tree = [{"path": path, "type": "blob"} for path in ("x/a1.mps", "x/A2.mps", "x/b.mps")]
    listing = json.dumps({"tree": tree}).encode()
    server.replies = {
        "/list/o/r/v": [listing],
        "/o/r/v/x/a1.mps": [b"other"],
        "/o/r/v/x/A2.mps": [TEXT],
    }
    assert run([("set/a.mps.gz", 1, "o/r@v:*a?.mps"), ("set/c.mps.gz", 1, "o/r@v:*c.mps")]) == 1
    assert server.asked == ["/list/o/r/v", "/o/r/v/x/a1.mps", "/o/r/v/x/A2.mps"]
    assert capsys.readouterr().err == "set/c.mps.gz FAILED: o/r has no *c.mps\n"


def test_an_unknown_set_is_refused(run, capsys):
    with pytest.raises(SystemExit):
        run([("netlib/a.mps.gz", 1, "o/r@v:a")], "netlob")
    assert "unknown set 'netlob'; use netlib" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["netlib", "infeasible", "stochastic"])
def test_the_manifest_describes_the_sets_that_the_tests_use(name):
    root = public_sets.folder(name).parent
    for entry in download_models.read_manifest(download_models.MANIFEST)[name]:
        assert download_models._present(root / entry.file, entry), entry.file
        if entry.file.endswith(".mps.gz"):
            assert known_outcome(root / entry.file) == (
                entry.optimum if name == "infeasible" else float(entry.optimum)
            )

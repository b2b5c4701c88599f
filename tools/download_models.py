"""Download the public test sets into the layout that DIKIN_LP_DIR has.

    python -m tools.download_models FOLDER [SET ...]

public_models.tsv names each file's sources on GitHub, as OWNER/NAME@REF:PATH, and the SHA-256 of
its text. A PATH with * is matched against the repository's listing. A file is written only if it
has that digest, and then whole. Files that are already right are kept, so a second run fetches only
what the first missed.
"""

import argparse
import bz2
import csv
import fnmatch
import gzip
import hashlib
import json
import sys
import time
import zlib
from collections.abc import Iterator
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import urlopen

MANIFEST = Path(__file__).with_name("public_models.tsv")
FILES = "https://github.com/{repository}/raw/{ref}/{path}"
LISTING = "https://api.github.com/repos/{repository}/git/trees/{ref}?recursive=1"
TIMEOUT = 60  # seconds without a byte
PAUSES = (1, 4)  # seconds before each further attempt, after a fault that may pass


class Entry(NamedTuple):
    file: str  # under the folder; it is compressed if it ends in .gz
    optimum: str  # of the model, on the row of its first file; otherwise empty
    sha256: str
    sources: str

    @property
    def set(self) -> str:
        return PurePosixPath(self.file).parts[0]


class DownloadError(Exception):
    pass


class Host:
    def __init__(self, files: str, listing: str) -> None:
        self._files = files
        self._listing = listing
        self._paths = {}

    def text(self, entry: Entry) -> bytes:
        """The file's text, from the first source that has it."""
        reasons = []
        for source in entry.sources.split():
            try:
                for address in self._addresses(source):
                    try:
                        return _verified(_get(address), entry, address)
                    except DownloadError as error:
                        reasons.append(str(error))
            except DownloadError as error:
                reasons.append(str(error))
        raise DownloadError("; ".join(reasons))

    def _addresses(self, source: str) -> Iterator[str]:
        place, pattern = source.split(":")
        repository, ref = place.split("@")
        paths = [pattern]
        if "*" in pattern:
            paths = [
                path
                for path in self._listed(repository, ref)
                if fnmatch.fnmatchcase(path.lower(), pattern)
            ]
        if not paths:
            raise DownloadError(f"{repository} has no {pattern}")
        return (
            self._files.format(repository=repository, ref=ref, path=quote(path)) for path in paths
        )

    def _listed(self, repository: str, ref: str) -> list[str]:
        """Asked for once, as GitHub allows few such requests."""
        if (address := self._listing.format(repository=repository, ref=ref)) not in self._paths:
            try:
                tree = json.loads(_get(address))["tree"]
                self._paths[address] = [item["path"] for item in tree if item["type"] == "blob"]
            except DownloadError as error:
                self._paths[address] = str(error)
            except (ValueError, KeyError, TypeError):
                self._paths[address] = f"{address}: not a listing of files"
        if isinstance(paths := self._paths[address], str):
            raise DownloadError(paths)
        return paths


def _get(address: str) -> bytes:
    for pause in (*PAUSES, None):
        try:
            with urlopen(address, timeout=TIMEOUT) as response:
                return response.read()
        except HTTPError as error:
            reason = f"HTTP {error.code}"
            lasting = error.code < 500 and error.code != 429
            error.close()
        except (OSError, HTTPException) as error:
            reason = str(getattr(error, "reason", error))
            lasting = False
        if lasting or pause is None:
            break
        time.sleep(pause)
    raise DownloadError(f"{address}: {reason}")


def _verified(data: bytes, entry: Entry, origin: object) -> bytes:
    try:
        text = (
            gzip.decompress(data)
            if data[:2] == b"\x1f\x8b"
            else bz2.decompress(data)
            if data[:3] == b"BZh"
            else data
        )
    except (OSError, EOFError, ValueError, zlib.error):
        raise DownloadError(f"{origin}: a damaged archive") from None
    if hashlib.sha256(text).hexdigest() != entry.sha256:
        raise DownloadError(f"{origin}: the checksum differs")
    return text


def _present(path: Path, entry: Entry) -> bool:
    try:
        _verified(path.read_bytes(), entry, path)
    except (FileNotFoundError, DownloadError):
        return False
    return True


def _save(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(gzip.compress(data, 6, mtime=0) if path.suffix == ".gz" else data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def download(entries: list[Entry], folder: Path, host: Host) -> list[Entry]:
    """Fill one set.

    Returns the entries that failed; optima.tsv lists only the models that are whole.
    """
    failed = []
    for entry in entries:
        if not _present(folder / entry.file, entry):
            try:
                _save(folder / entry.file, host.text(entry))
                print(entry.file, flush=True)
            except DownloadError as error:
                failed.append(entry)
                print(f"{entry.file} FAILED: {error}", file=sys.stderr, flush=True)
    broken = set(map(_model, failed))
    rows = [
        f"{_model(entry)}\t{entry.optimum}\n"
        for entry in entries
        if entry.optimum and _model(entry) not in broken
    ]
    if rows:
        _save(folder / entries[0].set / "optima.tsv", "".join(["name\toptimum\n", *rows]).encode())
    return failed


def _model(entry: Entry) -> str:
    return PurePosixPath(entry.file.removesuffix(".gz")).stem


def read_manifest(path: Path) -> dict[str, list[Entry]]:
    sets = {}
    with path.open(encoding="utf-8") as lines:
        for row in csv.DictReader(lines, delimiter="\t"):
            sets.setdefault((entry := Entry(**row)).set, []).append(entry)
    return sets


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*", metavar="SET", help="default: all")
    parser.add_argument("--manifest", type=Path, default=MANIFEST)
    parser.add_argument(
        "--files", default=FILES, metavar="URL", help="for a mirror; default: %(default)s"
    )
    parser.add_argument(
        "--listing", default=LISTING, metavar="URL", help="likewise; default: %(default)s"
    )
    given = parser.parse_args(arguments)
    try:
        sets = read_manifest(given.manifest)
        host = Host(given.files, given.listing)
        for name in set(given.sets) - set(sets):
            parser.error(f"unknown set {name!r}; use {', '.join(sets)}")
        given.folder.mkdir(parents=True, exist_ok=True)
        failed = {name: download(sets[name], given.folder, host) for name in given.sets or sets}
    except OSError as error:
        parser.error(str(error))
    for name, entries in failed.items():
        print(f"{name}: {len(sets[name]) - len(entries)} of {len(sets[name])} files")
    return int(any(failed.values()))


if __name__ == "__main__":
    sys.exit(main())

"""The three files of an SMPS model, which share a stem."""

from pathlib import Path

from dikin.formats.common.output import COMPRESSORS, format_extension

EXTENSIONS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch"),
}


def is_smps(path: Path) -> bool:
    """Whether the name says so.

    An MPS file with companions is still a linear program of its own.
    """
    extension = format_extension(str(path))
    if _kind(path):
        return extension != ".mps"
    return not path.exists() and companion(path, "stoch")[0] is not None


def companion(path: Path, kind: str) -> tuple[Path | None, Path]:
    """The model's file of this kind if there is one, in any letter case and compression; and its
    usual name.

    `path` is any of the three files, or their stem.
    """
    given = _kind(path) or ("core" if path.is_file() else None)
    if given == kind:
        return path, path
    stem = _stem(path) if given else path.name
    beside = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
    found = [other for other in beside if _kind(other) == kind and _stem(other) == stem]
    best = min(
        found, key=lambda other: EXTENSIONS[kind].index(format_extension(str(other))), default=None
    )
    return best, path.parent / (stem + EXTENSIONS[kind][0])


def _kind(path: Path) -> str | None:
    return next(
        (kind for kind, known in EXTENSIONS.items() if format_extension(str(path)) in known), None
    )


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() in COMPRESSORS else path.stem

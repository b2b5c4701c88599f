"""The three files of an SMPS model, which share a stem."""

from pathlib import Path

from dikin.formats.common.output import COMPRESSORS, format_extension

EXTENSIONS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch"),
}


def is_smps(path: Path) -> bool:
    """Whether the path is the name of an SMPS file, or the stem of one.

    A `.mps` file counts as a linear program, even if a time and a stoch file lie beside it.
    """
    extension = format_extension(str(path))
    if _kind(path):
        return extension != ".mps"
    return not path.exists() and companion(path, "stoch")[0] is not None


def companion(path: Path, kind: str) -> tuple[Path | None, Path]:
    """Find the model's core, time or stoch file, in any letter case and compression.

    `path` is any of the three files, or their stem. Return the file, or None if it is missing, and
    the name that it would usually have.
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
    extension = format_extension(str(path))
    return next((kind for kind, known in EXTENSIONS.items() if extension in known), None)


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() in COMPRESSORS else path.stem

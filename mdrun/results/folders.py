"""Run folders. One appears whole or not at all."""

import csv
import dataclasses
import json
import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mdrun.errors import StorageError
from mdrun.results.record import Record
from mdrun.results.text import from_cell
from mdrun.support import system

FORMAT = 1
RESULT, MODEL, TIMELINE, SOLUTION = "result.json", "model.json", "timeline.csv", "solution.csv"
INSTANCE, PLAYS = "instance.csv", "plays.csv"
Files = dict[str, bytes | Path]  # By name: the content, or a file that has it.
_AGAIN = "Repeat the command with resume=true."
_NOT_STORED = ("folder", "run_id")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror or error}. {system.remedy_for_writing(error)}, "
            "or choose another folder with output=DIR."
        ) from error


def write_file(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        try:
            partial.write_bytes(content)
            system.sync(partial)
            system.rename(partial, path)
        finally:
            partial.unlink(missing_ok=True)


def versioned(fields: dict[str, Any]) -> bytes:
    return json.dumps({"format": FORMAT, **fields}, allow_nan=False).encode()


def read_versioned(path: Path) -> dict[str, Any] | None:
    """The file's fields, or None if it is missing or damaged."""
    try:
        fields = json.loads(path.read_bytes())
        is_newer = fields.pop("format") > FORMAT
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    if is_newer:
        raise StorageError(f"{path} was written by a later mdrun. Upgrade to read it.")
    return dict(fields)


def save_run(folder: Path, record: Record, files: Files) -> None:
    partial = folder.with_name(f".{folder.name}.{record.uid}")
    with writing(folder):
        try:
            partial.mkdir()
            for name, content in files.items():
                _put(partial / name, content)
            record.checksums = {name: checksum(partial / name) for name in files}
            fields = {key: value for key, value in vars(record).items() if key not in _NOT_STORED}
            _put(partial / RESULT, versioned(fields))
            for name in (*files, RESULT, ""):  # Or a power cut might keep the rename alone.
                system.sync(partial / name)
            shutil.rmtree(folder, ignore_errors=True)  # A failed attempt that is being resumed.
            system.rename(partial, folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    record.folder = folder


def sweep_up(sweep: Path) -> None:
    """Remove what writers that have ended left half done."""
    for leftover in (*sweep.glob(".rounds.*"), *sweep.glob(".[0-9]*")):
        shutil.rmtree(leftover, ignore_errors=True)


def is_whole(record: Record) -> bool:
    """Whether a run's files, and the user's modules that it imported, are still as they were."""
    assert record.folder is not None
    try:
        found = {name: checksum(record.folder / name) for name in record.checksums}
        modules = {file: checksum(Path(file)) for file in record.modules}
    except OSError:
        return False
    return bool(found) and (found, modules) == (record.checksums, record.modules)


def load_finished(folder: Path) -> Record | None:
    record = load_run(folder)
    return record if record and record.is_complete and is_whole(record) else None


def checksum(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
        return f"{file.tell()}:{crc:08x}"


def _put(path: Path, content: bytes | Path) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        try:
            path.hardlink_to(content)
        except OSError:
            shutil.copyfile(content, path)


def in_memory(files: Files) -> Files:
    return {
        name: each.read_bytes() if isinstance(each, Path) else each for name, each in files.items()
    }


def load_run(folder: Path) -> Record | None:
    if (fields := read_versioned(folder / RESULT)) is None:
        return None
    known = {field.name for field in dataclasses.fields(Record)}
    return Record(**{name: fields[name] for name in known & fields.keys()}, folder=folder)


def load_history(folder: Path) -> dict[str, list[float]]:
    """The columns of history.csv, `step` among them. A run that failed may have none."""
    try:
        with (folder / "history.csv").open(newline="", encoding="utf-8") as file:
            header, *rows = csv.reader(file)
        return {name: [float(row[i]) for row in rows] for i, name in enumerate(header)}
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, IndexError) as error:
        raise StorageError(f"Cannot read {folder / 'history.csv'} ({error}). {_AGAIN}") from error


def load_solution(folder: Path) -> tuple[list[str], list[float]]:
    """The names and the weights."""
    try:
        with (folder / SOLUTION).open(newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        return [from_cell(row["name"]) for row in rows], [float(row["value"]) for row in rows]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StorageError(f"Cannot read {folder / SOLUTION} ({error}). {_AGAIN}") from error

"""Writing files so that none is ever lost or half written."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from camcal_ros.common.errors import CamcalError


def refuse_existing(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise CamcalError(f"{path} exists. Choose another name, or pass --force to replace it.")


def refuse_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Not even --force may replace an input, write into one, or replace a folder that holds one."""
    sources = {path.resolve(): path for path in inputs}
    holders = {folder: path for source, path in sources.items() for folder in source.parents}
    for output in outputs:
        target = output.resolve()
        if harmed := holders.get(target) or next(filter(None, map(sources.get, (target, *target.parents))), None):
            raise CamcalError(f"The output {output} would change the input {harmed}. Choose another output.")


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yields a hidden name beside `path` for a file or folder, which becomes `path` only if the block ends well."""
    path = path.resolve()
    partial = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if partial.is_dir() and path.is_dir():
            old = partial.with_suffix(".old")
            path.rename(old)
            partial.rename(path)
            shutil.rmtree(old)
        else:
            partial.replace(path)
    except OSError as error:
        raise CamcalError(
            f"Cannot write {path}: {error.strerror or error}. Free some space, or choose a place that you can write to."
        ) from error
    finally:
        if os.path.isdir(partial):
            shutil.rmtree(partial, ignore_errors=True)
        elif os.path.exists(partial):
            partial.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    if path.is_char_device() or path.is_fifo():  # a rename would replace /dev/null itself
        path.write_bytes(data)
        return
    with staged(path) as partial, partial.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
        if path.is_file():
            shutil.copymode(path, partial)

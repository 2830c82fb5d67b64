"""Opening a recording of any kind, by its content."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from camcal_ros.common.errors import CamcalError, require
from camcal_ros.formats.document import Document
from camcal_ros.recordings import mcap_reader, ros1_reader, sqlite_reader
from camcal_ros.recordings.records import Damage, Item, Record
from camcal_ros.recordings.unpacking import ZSTD_MAGIC, unpack

_MAGICS = (mcap_reader.MAGIC, ros1_reader.MAGIC, sqlite_reader.MAGIC, ZSTD_MAGIC)


def is_recording(path: Path) -> bool:
    try:
        if path.is_dir():
            return bool(_stored_files(path))
        return path.is_file() and _start(path).startswith(_MAGICS)
    except OSError:
        return False


class Recording:
    """Can be read through any number of times."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path = path
        self._files: list[tuple[str, Iterable[Item]]] = []
        self.size = 0
        type_hashes = _type_hashes(path)
        for index, file in enumerate(_files_of(path)):
            if path.is_dir() and not (file.is_file() and _start(file).startswith(_MAGICS)):
                self._files.append((file.name, [Damage("The file is missing, empty or no recording.")]))
                continue
            (folder := scratch / str(index)).mkdir()
            plain = _unzipped(file, folder) if _start(file).startswith(ZSTD_MAGIC) else file
            self._files.append((file.name, _reader(plain, folder, type_hashes)))
            self.size += plain.stat().st_size

    def __iter__(self) -> Iterator[Item]:
        for name, reader in self._files:
            try:
                for item in reader:
                    if (
                        isinstance(item, Record)
                        and item.channel.message_encoding == "cdr"
                        and item.data[:4] == ZSTD_MAGIC
                    ):
                        item = _unzipped_record(item)  # rosbag2's compression mode "message"
                    yield Damage(f"{name}: {item.text}") if isinstance(item, Damage) else item
            except OSError as error:
                raise CamcalError(f"Cannot read {name}: {error.strerror}. Check the disk that it is on.") from error


@contextmanager
def open_recording(path: Path) -> Iterator[Recording]:
    with tempfile.TemporaryDirectory(prefix="camcal-") as scratch:
        try:
            recording = Recording(path, Path(scratch))
        except OSError as error:
            raise CamcalError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
        yield recording


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _stored_files(folder: Path) -> list[Path]:
    files = [path for path in folder.iterdir() if re.search(r"\.(mcap|db3)(\.zstd)?$", path.name)]
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name))


def _files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    try:
        listed = Document.read(path / "metadata.yaml").tree["rosbag2_bagfile_information"]["relative_file_paths"]
        files = [path / Path(name).name for name in listed]
    except (CamcalError, KeyError, TypeError):  # a recorder that crashed leaves none
        files = []
    if not any(file.is_file() for file in files):
        files = _stored_files(path)
    if not files:
        raise CamcalError(f"{path} is a folder, but no ROS 2 bag. For the bags inside it, give {path}/*")
    return files


def _type_hashes(path: Path) -> dict[str, str]:
    """By topic. Some writers of MCAP bags state them in metadata.yaml alone."""
    try:
        information = Document.read(path / "metadata.yaml").tree["rosbag2_bagfile_information"]
        topics = [entry["topic_metadata"] for entry in information["topics_with_message_count"]]
        hashes = {topic["name"]: str(topic.get("type_description_hash")) for topic in topics}
    except (CamcalError, KeyError, TypeError, AttributeError):
        return {}
    return {topic: text for topic, text in hashes.items() if text.startswith("RIHS")}


def _reader(path: Path, scratch: Path, type_hashes: dict[str, str]) -> Iterable[Item]:
    start = _start(path)
    if start.startswith(mcap_reader.MAGIC):
        return mcap_reader.McapReader(path, type_hashes)
    if start.startswith(ros1_reader.MAGIC):
        return ros1_reader.Ros1Reader(path)
    if start.startswith(sqlite_reader.MAGIC):
        return sqlite_reader.SqliteReader(path, scratch)
    raise CamcalError(f"{path} is no recording. Give a ROS 1 .bag, a ROS 2 bag folder, a .db3 or an .mcap.")


def _unzipped(path: Path, scratch: Path) -> Path:
    """rosbag2's compression mode "file". A file that is cut short gives its start, whose reader reports the damage."""
    zstandard, plain = require("zstandard", "bags"), scratch / path.stem
    with path.open("rb") as packed, plain.open("wb") as out:
        try:
            shutil.copyfileobj(zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True), out)
        except zstandard.ZstdError as error:
            if not out.tell():
                raise CamcalError(f"{path} cannot be decompressed ({error}). Copy it again from its source.") from None
        except OSError as error:
            raise CamcalError(f"Cannot unpack {path}: {error.strerror}. Set TMPDIR to a disk with room.") from error
    return plain


def _unzipped_record(record: Record) -> Item:
    try:
        return replace(record, data=unpack("zstd", record.data))
    except CamcalError:
        raise
    except ValueError:
        return Damage(f"A message on {record.channel.topic} cannot be decompressed, and is lost.")

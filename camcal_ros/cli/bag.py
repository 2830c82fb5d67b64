"""camcal bag: recordings, rectified offline."""

import argparse
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from camcal_ros.cameras.topics import CALIBRATION, OUTPUT_TOPICS
from camcal_ros.cli import surround
from camcal_ros.cli.console import progress, result, say
from camcal_ros.cli.flags import UsageError, add_force, add_settings
from camcal_ros.cli.topic_flags import add_topic_flags, info_topics_from
from camcal_ros.common.errors import CamcalError, counted, did_you_mean, require
from camcal_ros.common.files import refuse_existing, refuse_inputs
from camcal_ros.common.process import tune_for_frames
from camcal_ros.formats.urls import resolve_url
from camcal_ros.messages import foxglove
from camcal_ros.recordings.cluster import run_on_cluster
from camcal_ros.recordings.job import Job, Outcome
from camcal_ros.recordings.layouts import save_layout
from camcal_ros.recordings.rectifying import run_job
from camcal_ros.recordings.writer import STORAGES, is_single_file
from camcal_ros.settings import BAG_SETTINGS, DECLARED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s BAG... -o OUT [options] [settings]"
    parser.epilog = (
        "Exits with 1 if a frame was skipped or a recording is damaged; what could be made is still written."
    )
    add = parser.add_argument
    add("bags", metavar="BAG", nargs="+", type=Path, help="a ROS 1 .bag, a ROS 2 bag folder, a .db3 or an .mcap")
    add(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="a bag folder or an .mcap; for many bags, or with a final /, their folder",
    )
    add_topic_flags(parser)
    chosen = parser.add_mutually_exclusive_group().add_argument
    chosen("--outputs", nargs="+", metavar="NAME", help=f"the topics to add, of: {', '.join(OUTPUT_TOPICS)}")
    chosen("--calibration-only", action="store_true", help=f"add only {CALIBRATION}")
    add("--prefix", default="", metavar="NAMESPACE", help="put the new topics under this, where their names are taken")
    add("--compress", choices=("jpeg", "png", "h264"), help="store the new images compressed; depth is always PNG")
    add(
        "--foxglove-encoding",
        choices=foxglove.CODECS,
        default="ros2",
        help="of the calibrations in an .mcap; default ros2",
    )
    add("--layout", metavar="FILE.json", type=Path, help="save a Foxglove layout for the output; of many, the first")
    add("--single-file", action="store_true", help="for many bags, write each as an .mcap")
    add("--storage", choices=STORAGES, default="mcap", help="of a bag folder; stock Humble plays only sqlite3")
    add("--zstd", action="store_true", help="compress the bag: smaller, and slower")
    add("--scheduler", metavar="ADDRESS", help="hand the bags to this Dask cluster, which shares our storage")
    add_force(parser)
    add_settings(parser, BAG_SETTINGS)
    surround.add_bag_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    jobs = _jobs(arguments)
    for module in ("mcap", "rosbags"):
        require(module, "bags")
    if arguments.compress == "h264":
        require("av", "video")
    refuse_inputs((job.out for job in jobs), arguments.bags)
    if arguments.layout:
        _check_layout(arguments.layout, jobs, arguments.force)
    todo = []
    for job in jobs:
        if _is_batch(arguments) and job.out.exists() and not arguments.force:
            result(f"{job.bag}: {job.out} is finished already; skipped.")
            continue
        _check_replaceable(job.out, arguments.force)
        todo.append(job)
    is_clean, failed = True, []
    for outcome in _on_cluster(todo, arguments.scheduler) if arguments.scheduler else _here(todo):
        _summarise(outcome)
        is_clean &= outcome.is_clean
        failed += [outcome.job.out.resolve()] if outcome.error else []
    if arguments.layout and (written := [job for job in jobs if job.out.exists() and job.out.resolve() not in failed]):
        for text in save_layout(written[0].out, arguments.layout, written[0].settings.vehicle_frame):
            say(text)
        result(f"Saved {arguments.layout}, a layout for {written[0].out}")
    return 0 if is_clean else 1


def _check_layout(path: Path, jobs: list[Job], force: bool) -> None:
    if path.suffix.lower() != ".json" or path.is_dir():
        raise UsageError(f"--layout is {path}, but must be a file whose name ends in .json.")
    refuse_inputs([path], [job.bag for job in jobs])
    if any(path.resolve().is_relative_to(job.out.resolve()) for job in jobs):
        raise UsageError(f"--layout is {path}, which is inside the output. Put it beside that.")
    refuse_existing(path, force)


def _is_batch(arguments: argparse.Namespace) -> bool:
    return len(arguments.bags) > 1 or bool(arguments.output.endswith("/"))


def _jobs(arguments: argparse.Namespace) -> list[Job]:
    names = [name for word in arguments.outputs or () for name in word.split(",") if name]
    for name in names:
        if name not in OUTPUT_TOPICS:
            raise UsageError(
                f"--outputs has no {name}.{did_you_mean(name, OUTPUT_TOPICS)} Choose of: {', '.join(OUTPUT_TOPICS)}."
            )
    prefix = f"/{arguments.prefix.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[A-Za-z_]\w*)*", prefix, re.ASCII):
        raise UsageError(f"--prefix is {arguments.prefix!r}, but must be a ROS namespace, such as /rectified.")
    out = Path(arguments.output)
    if _is_batch(arguments) and is_single_file(out):
        raise UsageError("Many bags need a folder as OUT. For an .mcap each, add --single-file.")
    if arguments.single_file and not _is_batch(arguments) and not is_single_file(out):
        out = out.with_name(f"{out.name}.mcap")
    if arguments.foxglove_encoding != "ros2" and not (is_single_file(out) or arguments.single_file):
        raise UsageError("A ROS 2 bag holds only the ros2 encoding. End OUT in .mcap, or add --single-file.")
    if arguments.storage != "mcap" and (is_single_file(out) or arguments.single_file):
        raise UsageError(
            f"--storage {arguments.storage} makes a bag folder. Leave out --single-file, and .mcap in OUT."
        )
    outputs = (CALIBRATION,) if arguments.calibration_only else tuple(names)
    first = Job(
        arguments.bags[0],
        out,
        surround.bag_settings(arguments),
        topics=tuple(arguments.topic),
        outputs=outputs,
        prefix=prefix,
        foxglove_encoding=arguments.foxglove_encoding,
        compress=arguments.compress or "",
        zstd=arguments.zstd,
        surround=arguments.surround,
        storage=arguments.storage,
        info_topics=info_topics_from(arguments),
    )
    if first.info_topics and first.settings.has_files:
        raise UsageError("--info-topic and a calibration file both say where the calibration is. Give one of them.")
    if first.info_topics and first.settings.has_both_eyes:
        raise UsageError("--info-topic names one calibration, and --stereo-layout needs two. Leave --info-topic out.")
    if not _is_batch(arguments):
        return [first]
    jobs: dict[Path, Job] = {}
    for bag in arguments.bags:
        stem = re.sub(r"(\.(bag|mcap|db3|zstd|active))+$", "", bag.resolve().name, flags=re.IGNORECASE)
        target = out / (stem + ".mcap" * arguments.single_file)
        if jobs.setdefault(target, replace(first, bag=bag, out=target)).bag.resolve() != bag.resolve():
            raise CamcalError(
                f"{jobs[target].bag} and {bag} would both become {target}. Rename one, or run them apart."
            )
    return list(jobs.values())


def _check_replaceable(out: Path, force: bool) -> None:
    """A mistyped OUT must not cost a folder of other things."""
    names = {path.name for path in out.iterdir()} if out.is_dir() else None
    if names and [name for name in names if not name.endswith((".mcap", ".db3", ".zstd"))] != ["metadata.yaml"]:
        raise CamcalError(
            f"{out} exists and is more than a bag, so it is never replaced. To write into it, give {out}/"
        )
    refuse_existing(out, force or names == set())


def _here(jobs: list[Job]) -> Iterator[Outcome]:
    tune_for_frames()
    for number, job in enumerate(jobs, 1):
        with progress(f"{job.bag.name} {number}/{len(jobs)}") as advance:
            outcome = run_job(job, say, advance)
        yield outcome


def _on_cluster(jobs: list[Job], address: str) -> Iterator[Outcome]:
    def absolute(job: Job) -> Job:
        urls = {name: getattr(job.settings, name) for name in DECLARED if name.endswith(("_url", "_dir"))}
        settings = job.settings.updated({name: resolve_url(url).resolve() for name, url in urls.items() if url})
        return replace(job, bag=job.bag.resolve(), out=job.out.resolve(), settings=settings)

    with progress(f"{counted(len(jobs), 'bag')} on the cluster") as advance:
        for done, outcome in enumerate(run_on_cluster([absolute(job) for job in jobs], address), 1):
            yield outcome
            advance(done / len(jobs))


def _summarise(outcome: Outcome) -> None:
    for text in (*outcome.notes, *(f"warning: {text}" for text in outcome.damage)):
        say(text)
    if outcome.error:
        say(
            f"error: {outcome.error}"
            if str(outcome.job.bag) in outcome.error
            else f"error: {outcome.job.bag}: {outcome.error}"
        )
        return
    result(f"{outcome.job.bag} -> {outcome.job.out}")
    for topic, tally in outcome.tallies.items():
        counts = f"{counted(tally.frames_in, 'frame')} in, {tally.frames_out} out, {tally.skipped.total()} skipped"
        result(f"  {topic}: {counts}; {counted(tally.calibrations_out, 'calibration')}")
        for reason, count in tally.skipped.items():
            result(f"    {count} {reason}: {tally.causes[reason]}")

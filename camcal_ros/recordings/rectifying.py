"""One recording through `camcal bag`: survey it, decide what to add, then copy it."""

from collections.abc import Callable

from camcal_ros.common.errors import CamcalError
from camcal_ros.geometry.views import is_turned
from camcal_ros.ignored_settings import without_effect
from camcal_ros.imaging.pipeline import IMAGE_TOPICS
from camcal_ros.recordings.additions import Additions
from camcal_ros.recordings.camera_additions import CameraAdditions
from camcal_ros.recordings.cameras import FoundCameras, find_cameras
from camcal_ros.recordings.copying import copy_recording
from camcal_ros.recordings.job import Job, Outcome
from camcal_ros.recordings.pair_additions import PairAdditions
from camcal_ros.recordings.pairs import find_joined_pairs, find_pairs
from camcal_ros.recordings.records import Channel
from camcal_ros.recordings.source import open_recording
from camcal_ros.recordings.surround import SurroundAdditions
from camcal_ros.recordings.surround_cameras import find_rig
from camcal_ros.recordings.survey import Progress, Survey, survey
from camcal_ros.recordings.to_ros2 import conversion_for
from camcal_ros.recordings.writer import is_single_file

# The first reading's share of the whole time, for the progress bar.
_SURVEY_SHARE = 0.1


def run_job(job: Job, on_note: Callable[[str], None] | None = None, progress: Progress = lambda share: None) -> Outcome:
    """Bad input is returned, not raised. Notes go to `on_note` as they arise, or else into the outcome."""
    outcome = Outcome(job)
    try:
        with open_recording(job.bag) as recording:
            found = survey(
                recording, job.settings.encoding, progress=lambda share: progress(min(share, 1) * _SURVEY_SHARE)
            )
            outcome.damage = list(found.damage)
            additions = _plan(outcome, found, on_note or outcome.notes.append)
            copy_recording(
                recording,
                found,
                additions,
                outcome,
                lambda share: progress(_SURVEY_SHARE + share * (1 - _SURVEY_SHARE)),
            )
        for added in additions:
            outcome.tallies.update(added.finish())
            outcome.notes += added.news()
    except CamcalError as error:
        outcome.error = str(error)
    return outcome


def _additions(job: Job, found: Survey) -> tuple[list[Additions], FoundCameras]:
    settings, result = job.settings, FoundCameras()
    if job.surround:
        rig, files, result = find_rig(job, found)
        return [SurroundAdditions(rig, files, job, found)], result
    if settings.has_both_eyes:
        pairs = find_joined_pairs(found, settings, job.topics, result.notes)
    else:
        without_images = bool(job.outputs) and not set(job.outputs) & set(IMAGE_TOPICS)
        result = find_cameras(found, settings, job.topics, without_images, job.info_topics)
        # Such views, or one name for both frames, make two cameras of a pair.
        stay_pairs = settings.view in ("calibrated", "pinhole") and not (is_turned(settings) or settings.frame_id)
        pairs = find_pairs(result.cameras) if stay_pairs else []
    alone = [camera for camera in result.cameras if not any(camera is side for pair in pairs for side in pair)]
    if settings.sync_tolerance and not pairs:
        result.notes.append("--sync-tolerance is ignored, as no two cameras are calibrated as a stereo pair.")
    additions: list[Additions] = [CameraAdditions(camera, job, found) for camera in alone]
    return additions + [PairAdditions(pair, job, found) for pair in pairs], result


def _plan(outcome: Outcome, found: Survey, note: Callable[[str], None]) -> list[Additions]:
    job = outcome.job
    additions, result = _additions(job, found)
    outcome.damage += result.doubts
    for text in (*without_effect(job.settings).values(), *found.unread.values(), *result.notes):
        note(text)
    if not additions:
        fix = (
            "Give a calibration with --camera-info-url."
            if found.images
            else "It has no image topic: check what was recorded."
        )
        fix = next(iter(found.unread.values()), fix)
        fix = "Name the right calibration, as above." if result.doubts else fix
        raise CamcalError(f"Found no calibrated camera in {job.bag}. {fix}")
    for added in additions:
        for camera in added.found:
            note(f"Found {camera.description(job.settings)}.")
        if isinstance(added, PairAdditions):
            note("These two are a stereo pair.")
        for text in added.plan():
            note(text)
    new = [channel for added in additions for channel in added.channels.values()]
    _refuse_taken_topics(new, found)
    for text in _about_players(new, found, job):
        note(text)
    return additions


def _refuse_taken_topics(new: list[Channel], found: Survey) -> None:
    taken, topics = {channel.absolute_topic for channel in found.channels}, [channel.topic for channel in new]
    if clashes := [topic for topic in topics if topic in taken]:
        raise CamcalError(
            f"The bag has {', '.join(clashes)} already. Put the new topics elsewhere with --prefix /rectified, "
            "or leave those out with --outputs."
        )
    if twice := [topic for topic in topics if topics.count(topic) > 1]:
        raise CamcalError(f"Two cameras would both write {twice[0]}. Use a relative name, as in --rect-namespace rect.")


def _about_players(new: list[Channel], found: Survey, job: Job) -> list[str]:
    """What will not play or show the output. Raises where it cannot hold the recording."""
    foreign = [channel for channel in found.channels if conversion_for(channel) is None]
    if foreign and not is_single_file(job.out):
        raise CamcalError(
            f"{foreign[0].topic} is {foreign[0].message_encoding}, which a ROS 2 bag cannot hold. "
            "Write a plain MCAP instead: end the output in .mcap, or pass --single-file."
        )
    undefined = {one.schema_name for one in found.channels if one.message_encoding == "cdr" and not one.schema}
    notes = [
        f"The bag lacks the definition of {name}, so Foxglove cannot show those messages." for name in sorted(undefined)
    ]
    if any(channel.schema_encoding != "ros2msg" for channel in new):
        notes.append(
            f"`ros2 bag play` will refuse the whole of {job.out}, as its calibrations are {job.foxglove_encoding}. "
            "Foxglove opens it. For a file that both take, use --foxglove-encoding ros2."
        )
    elif is_single_file(job.out) and (
        kept := [one for one in found.channels if one.message_encoding not in ("cdr", "ros1")]
    ):
        notes.append(
            f"`ros2 bag play` will refuse the whole of {job.out}, as {kept[0].topic} stays {kept[0].message_encoding}. "
            + ("Foxglove opens it." if foreign else "For ROS, write a bag folder: leave .mcap out of the name.")
        )
    return notes

"""One recording through `camcal bag`: survey it, decide what to add, then copy it."""

from collections.abc import Callable

from camcal_ros.common.errors import CamcalError
from camcal_ros.imaging.pipeline import IMAGE_TOPICS
from camcal_ros.recordings.additions import Additions
from camcal_ros.recordings.cameras import find_cameras
from camcal_ros.recordings.copying import copy_recording
from camcal_ros.recordings.job import Job, Outcome
from camcal_ros.recordings.source import open_recording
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
            outcome.damage = found.damage
            additions = _plan(job, found, on_note or outcome.notes.append)
            copy_recording(
                recording,
                found,
                additions,
                outcome,
                lambda share: progress(_SURVEY_SHARE + share * (1 - _SURVEY_SHARE)),
            )
    except CamcalError as error:
        outcome.error = str(error)
    return outcome


def _plan(job: Job, found: Survey, note: Callable[[str], None]) -> list[Additions]:
    cameras, notes = find_cameras(
        found, job.settings, job.topics, bool(job.outputs) and not set(job.outputs) & set(IMAGE_TOPICS)
    )
    additions = [Additions(camera, job) for camera in cameras]
    notes += [f"Found {camera.description}." for camera in cameras] + [
        text for added in additions for text in added.notes
    ]
    undefined = {one.schema_name for one in found.channels if one.message_encoding == "cdr" and not one.schema}
    notes += [
        f"The bag lacks the definition of {name}, so Foxglove cannot show those messages." for name in sorted(undefined)
    ]
    for text in notes:
        note(text)
    if not cameras:
        fix = (
            "Give a calibration with --camera-info-url."
            if found.images
            else "It has no image topic: check what was recorded."
        )
        raise CamcalError(f"Found no calibrated camera in {job.bag}. {fix}")
    taken = {channel.absolute_topic for channel in found.channels}
    if clashes := [
        channel.topic for added in additions for channel in added.channels.values() if channel.topic in taken
    ]:
        raise CamcalError(
            f"The bag has {', '.join(clashes)} already. Put the new topics elsewhere with --prefix /rectified, "
            "or leave those out with --outputs."
        )
    foreign = [channel for channel in found.channels if conversion_for(channel) is None]
    if foreign and not is_single_file(job.out):
        raise CamcalError(
            f"{foreign[0].topic} is {foreign[0].message_encoding}, which a ROS 2 bag cannot hold. "
            "Write a plain MCAP instead: end the output in .mcap, or pass --single-file."
        )
    return additions

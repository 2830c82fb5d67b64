import pytest

from camcal_ros.verification.history import History, Moment, Sample
from camcal_ros.verification.verdict import Finding, Verdict

VERDICTS = {".": Verdict.FITS, "x": Verdict.DOES_NOT_FIT, "?": Verdict.CANNOT_TELL}


def sentence(marks, moment):
    history = History([Sample(moment(index), VERDICTS[mark], None) for index, mark in enumerate(marks)])
    pooled = {marks[index] for index in history.to_pool}
    verdict = VERDICTS["x" if "x" in pooled else "." if "." in pooled else "?"]
    return history.conclude(Finding(verdict, "so."), expects_all=True).sentence


@pytest.mark.parametrize(
    ("marks", "start"),
    [
        ("......", "Fits: so."),
        ("..x...", "Fits: so."),
        ("xxxxxx", "Does not fit: so."),
        ("..?x?xx", "Does not fit: since a change between 1.00 s and 3.00 s, so."),
        (".xxx..", "Does not fit: since a change between 0.00 s and 1.00 s and until 3.00 s, so."),
        ("xx....", "Does not fit: from the start and until 1.00 s, so."),
        (".x", "Does not fit: since a change between 0.00 s and 1.00 s, so."),
        (".....x", "Cannot tell: the error comes and goes, and is over the limit at 5.00 s."),
        (".x.x.x.", "Cannot tell: the error comes and goes"),
        ("...???", "Cannot tell: it fits until 2.00 s"),
        ("??????", "Cannot tell: so."),
    ],
)
def test_a_recording_forgives_one_jolt_and_dates_a_fault(marks, start):
    assert sentence(marks, lambda index: Moment(time_s=index)).startswith(start)


def test_of_pictures_a_single_bad_one_fails_and_is_named():
    assert sentence("..x...", lambda index: Moment(f"{index}.png")) == "Does not fit: in 2.png, so."

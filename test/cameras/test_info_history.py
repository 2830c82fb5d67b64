from camcal_ros.cameras.info_history import InfoHistory
from camcal_ros.cameras.stereo_matcher import StereoMatcher
from camcal_ros.messages.header import Header

NOW = 100.0


def history_of(*stamps):
    history = InfoHistory()
    for index, stamp in enumerate(stamps):
        history.add(Header(stamp, "f"), (stamp, index), index)
    return history


def for_frame(history, stamp):
    match = next(iter(history.candidates(Header(stamp, "f"), NOW)), None)
    history.note_served(Header(stamp, "f"), match)
    return match and match.info


def test_a_frame_gets_its_own_info_else_the_latest_before_it_else_the_newest():
    assert [for_frame(history_of(10, 20, 30), stamp)[0] for stamp in (20, 29, 99, 5)] == [20, 20, 30, 30]
    assert for_frame(InfoHistory(), 1) is None


def test_equal_stamps_and_a_jump_back_give_the_newest():
    assert for_frame(history_of(0, 0, 0), 0) == (0, 2)
    assert for_frame(history_of(10, 20, 30, 10), 25) == (10, 3)


def test_a_frame_waits_for_its_info_or_for_one_that_overtakes_it():
    for late, expected in ((20, 20), (21, 10)):
        history = history_of(10)
        assert history.awaits(Header(20, "f"), arrived_at=5)
        history.add(Header(late, "f"), (late, 1), 6)
        assert not history.awaits(Header(20, "f"), arrived_at=5)
        assert for_frame(history, 20)[0] == expected


def test_a_driver_that_stamps_one_frame_in_thirty_is_waited_for_once():
    history, waits = history_of(), 0
    for stamp in range(120):
        if stamp % 30 == 0:
            history.add(Header(stamp, "f"), stamp, 0)
        waits += history.awaits(Header(stamp, "f"), NOW)
        for_frame(history, stamp)
    assert waits <= 2


def test_infos_that_keep_coming_late_earn_the_wait_back():
    history = history_of(0)
    for stamp in range(1, 9):
        for_frame(history, stamp)
    assert not history.comes_with_frames
    for stamp in range(9, 12):
        for_frame(history, stamp)
        history.add(Header(stamp, "f"), stamp, 0)
    assert history.comes_with_frames


def test_stereo_frames_pair_with_the_nearest_and_the_rest_are_given_up():
    matcher = StereoMatcher()
    assert [matcher.add(1, stamp, f"r{stamp}", 6) for stamp in (100, 196, 201)] == [(None, [])] * 3
    assert matcher.add(0, 200, "l200", 6) == (("l200", "r201"), [1, 1])
    assert sum(len(matcher.add(0, stamp, "l", 6)[1]) for stamp in range(1000, 2000, 10)) == 94

import threading
import time

from camcal_ros.messages.pairing import InfoHistory, StereoMatcher

NOW = 0.0  # a deadline that has passed


def history_of(*stamps):
    history = InfoHistory()
    for index, stamp in enumerate(stamps):
        history.add(stamp, (stamp, index))
    return history


def test_a_frame_gets_its_own_info_else_the_latest_before_it_else_the_newest():
    assert [history_of(10, 20, 30).for_frame(stamp, NOW)[0] for stamp in (20, 29, 99, 5)] == [20, 20, 30, 30]
    assert InfoHistory().for_frame(1, NOW) is None


def test_equal_stamps_and_a_jump_back_give_the_newest():
    assert history_of(0, 0, 0).for_frame(0, NOW) == (0, 2)
    assert history_of(10, 20, 30, 10).for_frame(25, NOW) == (10, 3)


def test_a_frame_waits_for_its_info_or_for_one_that_overtakes_it():
    for late, expected in ((20, 20), (21, 10)):
        history = history_of(10)
        threading.Timer(0.05, history.add, (late, (late, 1))).start()
        assert history.for_frame(20, time.monotonic() + 3600)[0] == expected


def test_a_driver_that_stamps_one_frame_in_thirty_is_waited_for_once():
    history, waits = history_of(), 0
    for stamp in range(120):
        if stamp % 30 == 0:
            history.add(stamp, stamp)
        waits += history.comes_with_frames and stamp % 30 != 0
        history.for_frame(stamp, NOW)
    assert waits <= 2


def test_infos_that_keep_coming_late_earn_the_wait_back():
    history = history_of(0)
    for stamp in range(1, 9):
        history.for_frame(stamp, NOW)
    assert not history.comes_with_frames
    for stamp in range(9, 12):
        history.for_frame(stamp, NOW)
        history.add(stamp, stamp)
    assert history.comes_with_frames


def test_stereo_frames_pair_with_the_nearest_and_the_rest_are_given_up():
    matcher = StereoMatcher()
    assert [matcher.add(1, stamp, f"r{stamp}", 6) for stamp in (100, 196, 201)] == [(None, [])] * 3
    assert matcher.add(0, 200, "l200", 6) == (("l200", "r201"), [1, 1])
    assert sum(len(matcher.add(0, stamp, "l", 6)[1]) for stamp in range(1000, 2000, 10)) == 94

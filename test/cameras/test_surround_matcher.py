import numpy as np
import pytest

from camcal_ros.cameras.surround_matcher import SurroundMatcher

MS = 10**6


def play(stamps_ms, tolerance_s=0.05, delay_ms=lambda name, stamp: 0, until_ms=None):
    """Each set with the time at which it came out. A frame is its own stamp; the clock ticks ten times a second."""
    events = [(stamp + delay_ms(name, stamp), name, stamp) for name, stamps in stamps_ms.items() for stamp in stamps]
    events += [(tick, "", 0) for tick in range(0, until_ms or int(max(events)[0]) + 500, 100)]
    matcher, found = SurroundMatcher(stamps_ms), []
    for at_ms, name, stamp in sorted(events):
        if name:
            matcher.add(name, stamp * MS, stamp, at_ms / 1e3)
        found += [(at_ms, one) for one in matcher.due(tolerance_s, at_ms / 1e3)]
    return found


def test_synchronised_frames_come_out_at_once_however_slow_they_are():
    found = play(dict.fromkeys("abc", (0, 2000, 4000)))
    assert [(at, one.frames) for at, one in found] == [(at, dict.fromkeys("abc", at)) for at in (0, 2000, 4000)]


@pytest.mark.parametrize("seed", range(10))
def test_each_picture_has_the_nearest_frames_whatever_the_phases_rates_and_delays(seed):
    random = np.random.default_rng(seed)
    periods = dict(zip("abcd", random.choice([33, 40, 67, 100], 4).tolist(), strict=True))
    stamps = {name: range(int(random.integers(period // 2)), 3000, period) for name, period in periods.items()}
    delays = dict(zip(stamps, random.integers(0, 120, 4).tolist(), strict=True))
    found = play(stamps, delay_ms=lambda name, stamp: delays[name])
    assert [one.stamp_ns for _, one in found if one.stamp_ns < 2800 * MS] == [t * MS for t in stamps["a"] if t < 2800]
    for at, one in found:
        if (stamp := one.stamp_ns // MS) < 2800:
            assert one.frames == {name: min(own, key=lambda t: abs(t - stamp)) for name, own in stamps.items()}
            assert at <= stamp + 100 + 120


@pytest.mark.parametrize("stopping", "abc")
def test_a_stopped_camera_is_left_out_and_taken_back_and_the_pictures_go_on(stopping):
    stamps = {name: list(range(phase, 4000, 40)) for name, phase in zip("abc", (0, 10, 25), strict=True)}
    stamps[stopping] = [stamp for stamp in stamps[stopping] if not 1000 < stamp < 3000]
    found = play(stamps)
    steps = np.diff([one.stamp_ns / MS for _, one in found])
    assert steps.min() > 0 and steps.max() <= 80
    for at, one in found:
        stamp = one.stamp_ns / MS
        assert all(abs(frame - stamp) <= 50 for frame in one.frames.values())
        if 1500 < stamp < 2900:
            assert (one.missing, at - stamp <= 40) == ({stopping: None}, True)
        elif stamp < 950 or 3100 < stamp < 3900:
            assert len(one.frames) == 3


@pytest.mark.parametrize("wrong", "ac")
@pytest.mark.parametrize("offset_ms", [-5000, 5000])
def test_a_camera_on_another_clock_is_the_one_that_is_left_out(wrong, offset_ms):
    stamps = {
        name: range(10_000 + offset_ms * (name == wrong), 12_000 + offset_ms * (name == wrong), 40) for name in "abc"
    }
    found = play(stamps, delay_ms=lambda name, stamp: -10_000 - offset_ms * (name == wrong))
    middle = [one for at, one in found if 500 < at < 1900]
    assert len(middle) > 30
    assert all(list(one.missing) == [wrong] and abs(one.missing[wrong]) > 3 for one in middle)


def test_a_bag_that_loops_goes_on_and_never_shows_a_frame_of_the_last_round():
    matcher, found = SurroundMatcher("ab"), []
    for lap, names in enumerate(("ab", "a")):
        for stamp in range(0, 2000, 100):
            for name in names:
                matcher.add(name, stamp * MS, lap, 2 * lap + stamp / 1e3)
            found += matcher.due(0.05, 2 * lap + stamp / 1e3)
    assert [one.frames for one in found] == [{"a": 0, "b": 0}] * 20 + [{"a": 1}] * 20


def test_frames_without_stamps_grow_old_too():
    matcher, found = SurroundMatcher("ab"), []
    matcher.add("b", 0, "old", 0)
    for tenth in range(30):
        matcher.add("a", 0, "new", tenth / 10)
        found += matcher.due(0.05, tenth / 10)
    assert "b" in found[0].frames and found[-1].missing == {"b": None}


def test_a_clock_that_stands_still_loses_no_frame():
    matcher, found = SurroundMatcher("ab"), []
    for number in range(100):
        matcher.add("b", number * 40 * MS, number, 0)
        found += matcher.due(0.05, 0)
    assert [one.frames["b"] for one in found] == list(range(100))


@pytest.mark.parametrize("order", ["abc", "cab", "bca"])
def test_no_picture_lacks_a_camera_where_a_bag_loops(order):
    matcher, sets = SurroundMatcher("abc"), []
    for number in range(90):
        for phase, name in enumerate(order):
            now = number * 0.05 + phase * 0.01
            matcher.add(name, 10**9 + number % 30 * 50_000_000 + phase * 10_000_000, number, now)
            sets += matcher.due(0.05, now)
    assert len(sets) >= 87
    assert [found.missing for found in sets if found.missing] == []

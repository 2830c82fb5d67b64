from camcal_ros.cameras.row_checks import RowChecks
from camcal_ros.messages.header import Header
from camcal_ros.settings import Settings


def pairs_in_ten_seconds(lag_ns=0, **values):
    checks = RowChecks()
    checks.configure(Settings().updated(values), 0)
    offers = (
        checks.offer(side, Header(tick * 10**8 + side * lag_ns, "f"), tick, tick / 10)
        for tick in range(100)
        for side in (0, 1)
    )
    return [pair for pair in offers if pair], checks.status(10).problems


def test_one_pair_of_one_moment_is_checked_in_each_period():
    assert pairs_in_ten_seconds(verify_period=4) == ([(0, 0), (40, 40), (80, 80)], {})
    assert pairs_in_ten_seconds() == ([], {})


def test_frames_that_are_too_far_apart_are_said_and_a_tolerance_takes_them():
    pairs, problems = pairs_in_ten_seconds(20_000_000, verify_period=4)
    assert (pairs, "raise sync_tolerance" in problems["cannot verify"]) == ([], True)
    assert len(pairs_in_ten_seconds(20_000_000, verify_period=4, sync_tolerance=0.03)[0]) == 3

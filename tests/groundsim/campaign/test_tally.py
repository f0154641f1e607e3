from msgspec.structs import replace

from groundsim.campaign.score import Crash, Score
from groundsim.campaign.tally import Tally

AVOIDED = Score("collision", 35, 10, 900, 40, 1, 0.002, 1, ())
SAFE = Score("safe", 35, 3000, 3000, None, 0, 0, 1, ())


def test_each_kind_of_failure_is_counted_once_and_the_worst_comes_first():
    runs = [
        AVOIDED,
        SAFE,
        replace(AVOIDED, warning_h=11.9),
        replace(SAFE, burns=1, dv_mps=0.01),
        replace(SAFE, burns=1, dv_mps=0.01, miss_m=30),
        replace(AVOIDED, warning_h=2, miss_m=20, burnt_too_late=True),
        replace(AVOIDED, warning_h=None, miss_m=10, burns=0),
        Crash("ValueError"),
    ]
    tally = Tally("mixed")
    for case, run in enumerate(runs):
        tally.add(case, run)
    assert tally.counts() == {
        "collision_cases": 4,
        "missed": 1,
        "warned_12h": 1,
        "collided": 2,
        "safe_cases": 3,
        "needless_burns": 2,
        "burns_into_collision": 1,
        "crashed": 1,
    }
    assert [each.case for each in tally.worst] == [7, 6, 5, 4, 2, 3, 0]

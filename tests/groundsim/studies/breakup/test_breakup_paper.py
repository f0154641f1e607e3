import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks._breakups import Recipe, make_breakup
from flight.common.quantities import DAY_S
from groundsim import breakup
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.formats.times import parse_time
from groundsim.studies.orbits import Orbits


@pytest.fixture(scope="module")
def clean():
    return make_breakup(Recipe(fragments=16, bstar=2e-4, noise_m=50, wrong_share=0), seed=0)


def test_it_is_within_a_grid_step_on_clean_sets(clean):
    result = breakup(clean.fragments, clean.parent, method="paper")
    assert result.time_s == pytest.approx(clean.time_s, abs=30, rel=0)
    assert (result.time_s % 30, result.ambiguous) == (0, False)


@pytest.mark.parametrize("age_days", [2, 60])
def test_pruning_finds_what_the_whole_grid_does(age_days):
    event = make_breakup(Recipe(fragments=12, age_days=age_days), seed=1)
    grid_s = 30.0 * (event.time_s // 30 + np.arange(-3000, 3000))
    result = breakup(event.fragments, event.parent, start=grid_s[0], end=grid_s[-1], method="paper")
    parent_m, *pieces_m = Orbits([result.parent, *result.used]).at(grid_s)[0]
    means_m = np.linalg.norm(pieces_m - parent_m, axis=-1).mean(axis=0)
    assert result.time_s == grid_s[np.argmin(means_m)]


def test_both_screening_stages(clean):
    runaway = replace(clean.fragments[0], id=900, bstar=500.0)
    ids = [each.id for each in clean.fragments]
    # Sixteen sizes make five bins, each (2.1 - 0.1) / 5 = 0.4 m wide.
    diameters_m = dict(zip(ids, [0.1, 0.39, 0.41, *[1.0] * 12, 2.1], strict=True))
    result = breakup([*clean.fragments, runaway], clean.parent, sizes=diameters_m, method="paper")
    assert set(result.rejected) == {900, *ids[:2]}


def test_the_parents_set_is_the_one_before_the_longest_gap(clean):
    (last,) = clean.parent
    daily = [replace(last, epoch_s=last.epoch_s - days * DAY_S) for days in range(1, 5)]
    after = replace(last, epoch_s=clean.time_s + 1.5 * DAY_S)
    assert breakup(clean.fragments, [after, last, *daily], method="paper").parent == last


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "independent"),
    [("sl14", "2020-02-12 10:49:21"), ("noaa17", "2021-03-10 10:47:53")],
)
def test_it_errs_on_real_sets_as_an_independent_script_does_and_says_so(
    outside_data, name, independent
):
    folder = outside_data / "breakups" / name
    sets = [read_catalogue(folder / each).sets for each in ("fragments.tle", "parent.tle")]
    result = breakup(*sets, method="paper")
    assert result.time_s == pytest.approx(parse_time(independent), abs=30, rel=0)
    assert result.ambiguous

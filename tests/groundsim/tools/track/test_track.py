import numpy as np
import pytest
from msgspec import structs
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import groundsim
from groundsim.formats.times import format_time, parse_time
from groundsim.simulation.world.neighbour import GEO_RATE_RADPS, Encounter
from groundsim.tools.track import normal_points
from groundsim.tools.track.filtering import Settings, Sighted, track
from tests.courses import CHI2_95, real_case, sighted, true_position_m
from tests.flight.navigation.pairs import SYSTEM

TCA_S = 1.8e9


def papers_rows():
    """Hourly, from 90 h to 12 h before the pass, with no noise, by integrating Hill's equations."""
    n = GEO_RATE_RADPS

    def slope(_, x):
        return [*x[3:], 3 * n**2 * x[0] + 2 * n * x[4], -2 * n * x[3], -(n**2) * x[2]]

    offsets_s = -3600.0 * np.arange(12, 91)
    path = solve_ivp(
        slope, (0, offsets_s[-1]), Encounter().state_rtn(), t_eval=offsets_s, rtol=1e-10
    )
    return [sighted(TCA_S + t, x) for t, x in zip(offsets_s, path.y[:3].T, strict=True)]


def semi_major_m(covariance_m2, chi2):
    return np.sqrt(chi2 * np.linalg.eigvalsh(covariance_m2)[-1])


def test_the_plain_filter_gives_kawases_72_m_and_least_at_closest_approach():
    rows, axes_m = papers_rows(), {}
    for hours in (-12, -6, -2, 0, 2, 6, 12):
        found = track(rows, Settings(110, model="cw"), TCA_S + 3600 * hours).prediction
        axes_m[hours] = semi_major_m(found.covariance_rtn_m2[:2, :2], 5.991)
    assert axes_m[0] == pytest.approx(72, rel=0.1)
    assert min(axes_m, key=axes_m.get) == 0


def scores(seeds, model):
    for seed in seeds:
        world, longitude_deg, rows = real_case(seed)
        tca_s = world.scenario.start_s + 90 * 3600
        found = track(rows, Settings(longitude_deg, model=model), tca_s).prediction
        error_m = found.position_rtn_m - true_position_m(world, tca_s)
        inside = error_m @ np.linalg.solve(found.covariance_rtn_m2, error_m) <= CHI2_95
        yield np.linalg.norm(error_m), inside, semi_major_m(found.covariance_rtn_m2, CHI2_95)


@pytest.mark.slow
def test_under_real_forces_ours_is_tight_and_honest_and_the_plain_filter_is_not():
    figures = {}
    for model in ("full", "cw"):
        errors_m, inside, axes_m = np.array(list(scores(range(200), model))).T
        figures[model] = (*np.quantile(errors_m, [0.5, 0.95]), inside.mean(), np.median(axes_m))
        print(model, "median, 95th, coverage, semi-major:", np.round(figures[model], 3))
    _, error_m, coverage, axis_m = figures["full"]
    assert error_m <= 100 and 0.9 <= coverage <= 0.99 and axis_m <= 150
    assert figures["cw"][2] < 0.5


def test_wild_rows_are_shed_and_order_does_not_matter():
    world, longitude_deg, rows = real_case(1)
    tca_s = world.scenario.start_s + 90 * 3600
    rows[30] = structs.replace(rows[30], azimuth_deg=rows[30].azimuth_deg + 15)
    rows[60] = structs.replace(rows[60], range_m=rows[60].range_m * 5)
    found = track(rows[::-1], Settings(longitude_deg), tca_s)
    assert found.rejected == 2
    assert np.linalg.norm(found.prediction.position_rtn_m - true_position_m(world, tca_s)) < 100


def test_the_command_reads_a_spreadsheets_table_and_warns_of_the_pass(lookout, tmp_path):
    world, longitude_deg, rows = real_case(2)
    lines = ["Night log", "", "Time;Azimuth (deg);Elevation (deg);Range (km)"]
    for index, row in enumerate(rows):
        range_km = "" if index % 5 == 4 else row.range_m / 1e3
        numbers = f"{row.azimuth_deg};{row.elevation_deg};{range_km}".replace(".", ",")
        lines.append(f"{format_time(row.time_s)};{numbers}")
    (tmp_path / "rows.csv").write_text("\r\n".join(lines), encoding="utf-16")
    answer = lookout("track", "rows.csv", f"--longitude-deg={longitude_deg}", "--json").json
    nearest = min(answer["encounters"], key=lambda each: each["miss_m"])
    assert answer["level"] == "avoid" and nearest["miss_m"] < 100 and nearest["pc"] > 1e-3
    assert parse_time(nearest["tca"]) == pytest.approx(world.scenario.start_s + 90 * 3600, abs=300)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "message"),
    [("2027-01-01T00:00Z,0,95,1000", "elevation"), ("03/04/2027 00:00,0,0,1000", "03/04/2027")],
)
def test_a_bad_row_is_named(lookout, tmp_path, row, message):
    (tmp_path / "rows.csv").write_text(f"time,azimuth_deg,elevation_deg,range_m\n{row}\n")
    said = lookout("track", "rows.csv", "--longitude-deg", 0, expect=2).stderr
    assert "rows.csv" in said and "line 2" in said and message in said


def test_a_table_with_no_column_of_ranges_is_one_of_bearings():
    seen = [
        {"time": format_time(row.time_s), "az deg": row.azimuth_deg, "el deg": row.elevation_deg}
        for row in papers_rows()[:8]
    ]
    results = []
    for rows in (seen, [row | {"range_m": None} for row in seen]):
        with pytest.warns(UserWarning, match="no row has a range"):
            results.append(groundsim.track(rows, longitude_deg=110).rows())
    assert results[0] and results[0] == results[1]


def test_the_users_ranges_are_not_put_down_to_the_fleet():
    assert "by its known size" in track(papers_rows(), Settings(110)).assessment.reason


def test_normal_points_give_what_the_rows_give_one_by_one(monkeypatch):
    """Precise rows two minutes apart, where the path's curve within each point is many sigmas."""
    rng, truth, rows = np.random.default_rng(1), Encounter().state_rtn(), []
    for offset_s in np.arange(-14 * 3600, -4 * 3600, 120.0):
        row = sighted(TCA_S + offset_s, (expm(SYSTEM * offset_s) @ truth)[:3])
        errors = rng.normal(0, [0.005, 0.005, 0.01])
        angles_deg = row.azimuth_deg + errors[0], row.elevation_deg + errors[1]
        rows.append(Sighted(row.time_s, *angles_deg, row.range_m * (1 + errors[2])))
    rows[200] = structs.replace(rows[200], azimuth_deg=rows[200].azimuth_deg + 15)
    settings, steps = Settings(110, 0.005, 0.01), []
    joined = track(rows, settings, TCA_S, lambda done, _: steps.append(done))
    monkeypatch.setattr(normal_points, "LEAST_ROWS", len(rows))
    alone = track(rows, settings, TCA_S)

    assert len(steps) < len(rows) / 3 and steps[-1] == len(rows)
    assert joined.rejected == alone.rejected == 1
    ours, theirs = joined.prediction, alone.prediction
    apart_m = ours.position_rtn_m - theirs.position_rtn_m
    assert apart_m @ np.linalg.solve(theirs.covariance_rtn_m2, apart_m) < 0.25
    assert ours.covariance_rtn_m2.diagonal() == pytest.approx(
        theirs.covariance_rtn_m2.diagonal(), rel=0.2
    )


@pytest.mark.parametrize(
    "given",
    [{"size_sigma_fraction": 0.3}, {"bearing_sigma_deg": 0.01}, {"range_sigma_fraction": 0.01}],
)
def test_kawases_filter_says_which_sigma_it_does_not_use(given):
    rows = [structs.asdict(each) for each in papers_rows()[:6]]
    rows = [{"time": format_time(row.pop("time_s")), **row} for row in rows]

    def tracked(model, **sigmas):
        said = []
        result = groundsim.track(
            rows, longitude_deg=110, model=model, on_warning=said.append, **sigmas
        )
        return result.rows(), [each.split()[0] for each in said]

    usual, said = tracked("cw")
    assert not said and not tracked("full", **given)[1]
    assert tracked("cw", **given) == (usual, [f"`{name}`" for name in given])

"""CDMs and OEMs into flight, against orbits that satkit flies with their errors."""

import ccsds_ndm
import numpy as np
import pytest

import groundsim
from flight.common.errors import InputError
from flight.interface.dictionary.navigation import Approach
from groundsim.formats.ccsds.cdm import COVARIANCE_UNITS
from groundsim.formats.ccsds.syntax import STATE_UNITS
from groundsim.formats.times import format_time
from groundsim.formats.triangles import symmetric
from groundsim.simulation.world import orbit
from groundsim.station.commands import parse_command
from tests.flight.core.test_visitors import TCA_H, derelict, unseen

SIGMAS = np.array([150.0, 1200.0, 400.0, 0.08, 0.012, 0.03])
STATED = np.diag(SIGMAS**2)
STATED[1, 3] = STATED[3, 1] = -0.9 * SIGMAS[1] * SIGMAS[3]


@pytest.fixture
def slot():
    return derelict(miss_m=900, listed=False, area_to_mass_m2pkg=0.03, sigma_area_to_mass_m2pkg=0)


def cdm_text(slot):
    tca_s, world = slot.time_s(TCA_H), slot.craft.world
    lines = ["CCSDS_CDM_VERS = 1.0", f"TCA = {format_time(tca_s, 3)}"]
    for index, path in enumerate([world.own, world.orbits[0]], 1):
        lines += [f"OBJECT = OBJECT{index}", f"OBJECT_DESIGNATOR = 0770{index}"]
        lines += [f"OBJECT_NAME = SAT'S {index}", "REF_FRAME = GCRF"]
        values = [*path.state_eci(tca_s) / 1e3, *STATED[np.tril_indices(6)]]
        keys = [*STATE_UNITS, *COVARIANCE_UNITS]
        lines += [f"{key} = {value:.12g}" for key, value in zip(keys, values, strict=True)]
    return "\n".join(lines) + "\n"


def oem_text(slot, frame="RTN"):
    """With the covariance at the pass."""
    path, times_s = slot.craft.world.orbits[0], slot.time_s(np.arange(0, 30, 0.5))
    axes = np.kron(np.eye(2), orbit.rtn_axes(path.state_eci(slot.time_s(TCA_H))))
    km2 = (STATED if frame == "RTN" else axes @ STATED @ axes.T) / 1e6
    first, *_, last = epochs = [format_time(each, 3) for each in times_s.tolist()]
    states = (" ".join(f"{x:.9f}" for x in path.state_eci(each) / 1e3) for each in times_s)
    return "\n".join(
        [
            f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {first}\nORIGINATOR = TEST\nMETA_START",
            "OBJECT_NAME = SAT'S 2\nOBJECT_ID = 7702\nCENTER_NAME = EARTH\nREF_FRAME = GCRF",
            f"TIME_SYSTEM = UTC\nSTART_TIME = {first}\nSTOP_TIME = {last}\nMETA_STOP",
            *map(" ".join, zip(epochs, states, strict=True)),
            f"COVARIANCE_START\nEPOCH = {format_time(slot.time_s(TCA_H), 3)}",
            f"COV_REF_FRAME = {frame}",
            *(" ".join(f"{x:.12e}" for x in row[: k + 1]) for k, row in enumerate(km2)),
            "COVARIANCE_STOP\n",
        ]
    )


def listed(tmp_path, slot, kind, text, hours=8.0, **more):
    (path := tmp_path / "orbit.txt").write_text(text)
    return groundsim.uplink(at=slot.time_s(hours), **{kind: path}, **more)


FORMS = {
    "CDM": ("cdm", cdm_text),
    "OEM": ("ephemeris", oem_text),
    "inertial OEM": ("ephemeris", lambda slot: oem_text(slot, "GCRF")),
    "XML": ("ephemeris", lambda slot: ccsds_ndm.Oem.from_str(oem_text(slot)).to_str("xml")),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_state_and_covariance_at_the_epoch_fly_on_to_the_messages(tmp_path, slot, form):
    kind, text = FORMS[form]
    [line] = listed(tmp_path, slot, kind, text(slot)).text()
    command, at_s, tca_s = parse_command(line), slot.time_s(8), slot.time_s(TCA_H)
    assert (command.number, command.name) == (7702, "SAT'S 2")
    state = np.array([*command.position_eci_m, *command.velocity_eci_mps])
    assert state[:3] == pytest.approx(slot.craft.world.orbits[0].state_eci(at_s)[:3], abs=2)

    root = np.linalg.cholesky(symmetric(command.covariance_rtn))
    errors = np.kron(np.eye(2), orbit.rtn_axes(state)) @ root
    centre, *moved = (
        orbit.Orbit(state + each, at_s, (at_s - 1, tca_s), 0.03).state_eci(tca_s)
        for each in (0, *errors.T)
    )
    flown = (moved - centre) @ np.kron(np.eye(2), orbit.rtn_axes(centre)) / SIGMAS
    assert flown.T @ flown == pytest.approx(STATED / np.outer(SIGMAS, SIGMAS), abs=0.02)


def test_flight_foresees_the_cdms_miss_with_its_covariance(tmp_path, slot):
    slot.fly(20, unseen)
    assert slot.core.command(listed(tmp_path, slot, "cdm", cdm_text(slot), 20).command)[0]
    slot.fly(20.5, unseen)
    found = min((x for x in slot.packets if isinstance(x, Approach)), key=lambda x: x.miss_m)
    assert found.miss_m == pytest.approx(900, abs=150)
    assert found.sigma_miss_m == pytest.approx(SIGMAS[1], rel=0.1)


def test_an_ephemeris_with_no_covariance_gets_an_element_sets_and_a_warning(tmp_path, slot):
    warnings, text = [], oem_text(slot).partition("COVARIANCE_START")[0]
    command = listed(tmp_path, slot, "ephemeris", text, on_warning=warnings.append).command
    assert not any(command.covariance_rtn)
    assert "no covariance" in warnings[0]


@pytest.mark.parametrize(
    ("form", "change", "hours", "cause"),
    [
        ("OEM", ("= 7702", "= 2010-001A"), 8, "is not numeric"),
        ("OEM", ("", ""), 40, "has no state at"),
        ("OEM", ("COVARIANCE_STOP", "1.0\nCOVARIANCE_STOP"), 8, "21 numbers"),
        ("OEM", ("= RTN", "= TNW"), 8, "not a known frame"),
        ("CDM", ("", ""), 400, "over 10 days"),
        ("CDM", ("CT_T = 1440000", "CT_T = 1e12"), 8, "sigmas under"),
    ],
)
def test_what_cannot_be_listed_is_refused_with_its_cause(
    tmp_path, slot, form, change, hours, cause
):
    kind, text = FORMS[form]
    with pytest.raises(InputError, match=cause):
        listed(tmp_path, slot, kind, text(slot).replace(*change), hours)


@pytest.mark.parametrize("more", [{"number": -1}, {"number": 2**32}, {"first": True}])
def test_an_argument_that_the_command_cannot_honour_is_refused(tmp_path, slot, more):
    with pytest.raises(InputError, match=f"^`{next(iter(more))}`"):
        listed(tmp_path, slot, "ephemeris", oem_text(slot), **more)

"""Which track each listed neighbour is."""

import numpy as np
import pytest
from msgspec.structs import replace

from flight.interface.dictionary.commands import SetNeighbourSize, UnlistNeighbour
from flight.interface.dictionary.navigation import TrackReport
from flight.interface.dictionary.reasons import ScaleSource
from flight.navigation.tracking.listed_neighbours import lend
from tests.flight.core.slot import Slot, astern


def test_tracks_that_have_changed_objects_get_their_names_and_ranges_back():
    """One loops at twice the other's distance, so each name suits either track's brightness."""
    near = astern(250e3, 9e3, 4e3, listed=True, size_m=20)
    far = astern(500e3, -9e3, -12e3, listed=True, size_m=40)
    slot = Slot([near, far], rig="two-fisheyes")
    slot.fly(40)
    tracks, model = slot.core.state.tracks.confirmed, slot.core.state.parameters.filter
    names = [(each.listed, each.stated_size) for each in tracks]
    reported = {(x.track, x.listed) for x in slot.packets if isinstance(x, TrackReport)}
    assert len(reported) == 2 and sorted(number for number, _ in names) == [1, 2]

    lend([], tracks, model)
    for track, (number, _) in zip(tracks, names[::-1], strict=True):
        track.listed = number
    lend(slot.core.state.tracks.listed, tracks, model)
    slot.fly(42)
    assert [(each.listed, each.stated_size) for each in tracks] == names
    for track in tracks:
        true_m = slot.craft.truth().neighbours[track.listed - 1].position_rtn_m
        assert abs(track.range_m / np.linalg.norm(true_m) - 1) < 0.1


def told(slot, command):
    """The track's span, a cycle after the command."""
    assert slot.core.command(command)[0]
    slot.fly(slot.cycles / 2, uplinks=False)
    return slot.track.size_m(slot.core.state.parameters.filter)


@pytest.fixture
def small():
    """A neighbour of 12 m, listed as 60 m across with an orbit too rough to tell its range."""
    slot = Slot([astern(2500, 400, 700, size_m=12, sigma_size_fraction=0)], rig="sixteen-cameras")
    slot.fly(24, uplinks=False)
    assert slot.track.filter.sized
    assert told(slot, rough(slot, size_m=60)) == pytest.approx(60, rel=0.1)
    return slot


def rough(slot, **more):
    return slot.listing(sigma_m=1e5, sigma_size_fraction=0.02, **more)


def test_a_later_listing_corrects_the_size_if_it_gives_one(small):
    assert told(small, rough(small)) == pytest.approx(60, rel=0.1)
    assert told(small, rough(small, size_m=12)) == pytest.approx(12, rel=0.1)
    assert abs(small.range_error) < 0.1


@pytest.mark.parametrize("how", ["unlisted", "listed elsewhere"])
def test_a_listed_size_goes_with_the_listing(small, how):
    ours = small.craft.world.own.state_eci(small.core.state.time_s)
    north = np.cross(ours[:3], ours[3:]) / np.linalg.norm(np.cross(ours[:3], ours[3:]))
    here = small.listing(sigma_m=10, size_m=60)
    elsewhere = replace(here, position_eci_m=tuple((ours[:3] + 70e3 * north).tolist()))
    assert small.track.scale_source is ScaleSource.SIZE
    told(small, UnlistNeighbour(1) if how == "unlisted" else elsewhere)
    assert small.track.scale_source is ScaleSource.FLEET and small.track.sigma_range_fraction > 0.2
    assert len(small.core.state.tracks.listed) == (how != "unlisted")


def test_a_size_given_for_the_track_outranks_and_outlasts_the_listed_one(small):
    given = SetNeighbourSize(small.track.number, 12.0, 0.02)
    for command in (given, rough(small, size_m=70), UnlistNeighbour(1)):
        assert told(small, command) == pytest.approx(12, rel=0.1)

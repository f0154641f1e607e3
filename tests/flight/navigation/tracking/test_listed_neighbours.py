"""Which track each listed neighbour is."""

import numpy as np

from flight.interface.dictionary.navigation import TrackReport
from flight.navigation.tracking.track import forget_name, set_size
from tests.flight.core.slot import Slot, astern


def test_tracks_that_have_changed_objects_get_their_names_and_ranges_back():
    """One loops at twice the other's distance, so each name suits either track's brightness."""
    near = astern(250e3, 9e3, 4e3, listed=True, size_m=20)
    far = astern(500e3, -9e3, -12e3, listed=True, size_m=40)
    slot = Slot([near, far], rig="two-fisheyes")
    slot.fly(40)
    tracks, model = slot.core.state.tracks.confirmed, slot.core.state.parameters.filter
    names = [(each.listed, each.known_size) for each in tracks]
    reported = {(x.track, x.listed) for x in slot.packets if isinstance(x, TrackReport)}
    assert len(reported) == 2 and sorted(number for number, _ in names) == [1, 2]

    for track, (number, size) in zip(tracks, names[::-1], strict=True):
        forget_name(track, model)
        track.listed = number
        set_size(track, *size, model)
    slot.fly(42)
    assert [(each.listed, each.known_size) for each in tracks] == names
    for track in tracks:
        true_m = slot.craft.truth().neighbours[track.listed - 1].position_rtn_m
        assert abs(track.range_m / np.linalg.norm(true_m) - 1) < 0.1

"""A craft that comes on purpose, told from what a camera sees whatever its size.

A small craft looks like a large one far off, so its track may be many times too distant. But to
hold a place beside us, or to triple in apparent size, is the same at every scale.
"""

import math

from msgspec import Struct

from flight.common.quantities import DAY_S, HOUR_S, ZERO, Vector
from flight.interface.dictionary.navigation import Level
from flight.interface.dictionary.reasons import Reason, ScaleSource
from flight.navigation.filter.measurements import CameraMeasurement
from flight.navigation.tracking.track import Track
from flight.safety.assessment.risk import Finding
from flight.safety.table import Parameters

SMALLEST_M = 4.0  # the span of an inspector
HOLD_RAD, HOLD_S = math.radians(3), 6 * HOUR_S  # a relative loop leaves so small a patch sooner
HOLD_RATIO = 1.5  # of apparent sizes
CLOSER, RECEDED = 3.0, 2.0  # ratios of apparent size that raise the alert, and that end it
REMEMBERED_S = 2 * DAY_S  # a hold, after it has ended
NEAR_KEEP_OUTS = 2.5


class Pursuit(Struct):
    """Sizes are apparent ones. The place is the one that it has kept to lately."""

    place_rtn: Vector = ZERO
    place_size_rad: float = 0.0
    place_since_s: float = 0.0
    held_s: float = 0.0  # when it was last seen to have held a place for long
    held_size_rad: float = 0.0  # the least in any hold that is remembered
    span_rad: float = 0.0  # the last that was measured
    alert_rad: float = 0.0  # the largest since the alert began; 0 if there is none
    has_closed: bool = False


def note(pursuit: Pursuit, track: Track, seen: CameraMeasurement, table: Parameters) -> None:
    """Take the sighting that was offered to a track, whether or not its filter could explain it."""
    now_s, size_rad = track.estimate.time_s, seen.span_rad or seen.brightness_rad
    moved = math.dist(seen.direction_rtn, pursuit.place_rtn) > HOLD_RAD
    if seen.span_rad and pursuit.place_size_rad:
        moved |= abs(math.log(seen.span_rad / pursuit.place_size_rad)) > math.log(HOLD_RATIO)
    if moved:
        pursuit.place_rtn, pursuit.place_since_s = seen.direction_rtn, now_s
        pursuit.place_size_rad = 0.0
    pursuit.place_size_rad = pursuit.place_size_rad or seen.span_rad
    pursuit.span_rad = seen.span_rad or pursuit.span_rad
    if now_s - pursuit.held_s > REMEMBERED_S:
        pursuit.held_size_rad = 0.0
    holds = now_s - pursuit.place_since_s >= HOLD_S
    if holds and size_rad:
        pursuit.held_s = now_s
        pursuit.held_size_rad = min(pursuit.held_size_rad or size_rad, size_rad)

    burnt = max(track.jumped_s, track.swapped_s) > now_s - REMEMBERED_S
    closed = burnt and 0 < CLOSER * pursuit.held_size_rad < seen.span_rad
    near_m = NEAR_KEEP_OUTS * table.risk.keep_out_m
    near = _least_range_m(pursuit.span_rad, track, table) < near_m
    if pursuit.alert_rad or (near and (holds or closed)):
        pursuit.alert_rad = max(pursuit.alert_rad, pursuit.span_rad)
        pursuit.has_closed |= closed
    # Brightness alone is rough, so it must show twice the retreat.
    receded = 0 < (seen.span_rad or RECEDED * size_rad) < pursuit.alert_rad / RECEDED
    # The alert rests on a span that was assumed, and the ground's word takes its place.
    never_near = track.stated_size and _least_range_m(pursuit.alert_rad, track, table) >= near_m
    if (receded and not (near and seen.span_rad)) or (pursuit.alert_rad and never_near):
        pursuit.alert_rad, pursuit.span_rad, pursuit.has_closed = 0.0, seen.span_rad, False


def finding(pursuit: Pursuit, track: Track, table: Parameters) -> Finding | None:
    """It stands while the craft is unseen, and until it is seen to have gone."""
    if not pursuit.alert_rad:
        return None
    least_m, keep_out_m = _least_range_m(pursuit.span_rad, track, table), table.risk.keep_out_m
    what = "has burnt to close on us" if pursuit.has_closed else "holds its place beside us"
    text = f"it {what}, and may be as near as {least_m:.0f} m"
    if least_m < keep_out_m:
        return Finding(Level.AVOID, Reason.INSIDE_KEEP_OUT, text)
    return Finding(Level.WATCH, Reason.SHADOWING, text)


def _least_range_m(span_rad: float, track: Track, table: Parameters) -> float:
    """The fleet's sizes say nothing of a craft that behaves so."""
    span_m = track.size_m(table.filter) * track.estimate.scales.least
    if track.scale_source in (ScaleSource.NONE, ScaleSource.FLEET):
        span_m = min(span_m, SMALLEST_M)
    return span_m / span_rad if span_rad else math.inf

"""Why a level is what it is. New members go at the end: a member's place is its wire number."""

from enum import StrEnum


class Reason(StrEnum):
    NONE = "none"  # the log is older than these codes

    # A track is clear.
    DISTANT = "distant"
    SEPARATED = "separated"  # radially and cross-track, whatever the along-track error
    # A track is an alert.
    THREAT = "threat"  # well known, or too near to wait
    MAY_INTRUDE = "may_intrude"
    PROBABLE = "probable"  # Pc is over the threshold, though the track is poorly known
    BEYOND_WINDOW = "beyond_window"
    NEEDS_OWN_BURN = "needs_own_burn"  # a threat, unless an announced burn of ours is flown
    # A track is unknown.
    YOUNG = "young"
    ASTRAY = "astray"
    RANGE_CONTRADICTED = "range_contradicted"
    UNSEEN = "unseen"
    VAGUE = "vague"
    UNCERTAIN = "uncertain"
    SUSPECT_SIGHTINGS = "suspect_sightings"
    DROPPED = "dropped"

    # The sky is clear.
    SEARCHED = "searched"
    ALL_LISTED_TRACKED = "all_listed_tracked"
    # The sky is unknown.
    STARLESS = "starless"
    CAMERA_FAULT = "camera_fault"
    NO_SKY = "no_sky"
    TRACKS_FULL = "tracks_full"
    UNTRACKED_SIGHTING = "untracked_sighting"
    LISTED_UNTRACKED = "listed_untracked"
    LISTING_STALE = "listing_stale"
    LIST_OUTDATED = "list_outdated"
    NARROW_FIELD = "narrow_field"
    OBSTRUCTED = "obstructed"
    NEIGHBOUR_MISSING = "neighbour_missing"
    SEARCH_YOUNG = "search_young"
    SEARCH_INCOMPLETE = "search_incomplete"

    # Everything is unknown.
    STANDBY = "standby"
    NO_CYCLE = "no_cycle"  # none has been taken yet
    CYCLE_REFUSED = "cycle_refused"
    SILENCE = "silence"

    # A visitor is clear.
    LISTED_SAFE = "listed_safe"  # by its listed orbit and any bearings, if it does not burn
    # A track is an alert, for as long as it behaves so.
    SHADOWING = "shadowing"  # it has burnt to close on us, or holds its place near us
    INSIDE_KEEP_OUT = "inside_keep_out"  # and it may be within the keep-out distance


class ScaleSource(StrEnum):
    """What a track's range rests on, since bearings alone give none."""

    NONE = "none"
    FLEET = "fleet"  # the sizes and brightnesses of geostationary satellites at large
    SIZE = "size"  # this neighbour's, from the ground
    LISTED_ORBIT = "listed_orbit"
    OWN_BURN = "own_burn"
    ECHO = "echo"
    PARTNER = "partner"

"""One neighbour's track: its filter, and the record of how well that follows it."""

import copy
import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct, field, structs

from flight.common.quantities import HOUR_S, Array, Vector, vector
from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.fields import Telemetry
from flight.interface.dictionary.navigation import Residual
from flight.interface.dictionary.reasons import ScaleSource
from flight.interface.inputs import Burn, Echo
from flight.navigation.dynamics.own_orbit import OwnOrbit
from flight.navigation.filter import jumps, measurements, state, updates
from flight.navigation.filter.custom import Adapted, TrackFilter
from flight.navigation.filter.estimate import Estimate
from flight.navigation.filter.jumps import Kind
from flight.navigation.filter.measurements import CameraMeasurement, Compared, Ranging
from flight.navigation.filter.mixture import Mixture
from flight.navigation.filter.plain import Plain
from flight.navigation.parameters import FilterParameters, Size, TrackerParameters
from flight.navigation.tracking import burn_reports

Filter = Mixture | Plain | Adapted

SUDDEN_RAD = math.radians(0.3)  # an east-west burn does this in half an hour only within 20 km
RELINEARISE_FRACTION = 0.05  # a ranging is taken twice where the range's sigma is over this
LOST_ABSENCES = 2  # one look can miss it for a cosmic ray or a star
_FILTERS: dict[str, type[Mixture | Plain]] = {"full": Mixture, "cw": Plain}


class Track(Struct):
    filter: Filter
    estimate: Estimate  # the likeliest account, with a covariance that holds all plausible ones
    started_s: float
    last_seen_s: float
    first_sight: tuple[Vector, Vector]  # in RTN and in ECI
    offered_s: float = 0.0  # when a sighting was last paired with it
    number: int = 0  # given once it is confirmed
    heir_to: int = 0  # a candidate that is a hidden track as it would be after a burn
    hits: int = 1
    misses: int = 0  # cycles in a row
    absences: int = 0  # looks since it was last seen that should have shown it
    rejections: int = 0  # bearings in a row that were not where they were predicted
    cue_rejections: int = 0  # spans and brightnesses, lately
    exposure_s: float = 0.0
    listed: int | None = None  # its number in the ground's list
    known_size: Size | None = None  # the ground's word for this track
    listed_size: Size | None = None  # and for the neighbour whose name it has
    ranged_by: ScaleSource = ScaleSource.OWN_BURN  # if anything has measured its range
    trimmed_s: float = 0.0  # when the filter last took in a jump of any kind
    jumped_s: float = 0.0  # one larger than a trim
    sudden_s: float = 0.0  # when its bearing last jumped from one cycle to the next
    swapped_s: float = 0.0  # one so unusual that it may have changed objects
    reports: burn_reports.Reported = field(default_factory=burn_reports.Reported)

    @property
    def range_m(self) -> float:
        return self.estimate.range_m

    @property
    def sigma_range_fraction(self) -> float:
        return self.estimate.sigma_range_fraction

    @property
    def stated_size(self) -> Size | None:
        return self.known_size or self.listed_size

    @property
    def is_astray(self) -> bool:
        """Whether it is not where it was predicted."""
        return bool(self.rejections) or self.absences >= LOST_ABSENCES

    @property
    def scale_source(self) -> ScaleSource:
        """What its range rests on."""
        source = self.estimate.scales.source
        if source is ScaleSource.OWN_BURN:
            return self.ranged_by
        return ScaleSource.SIZE if source is ScaleSource.FLEET and self.stated_size else source

    def is_undisturbed(self, since_s: float) -> bool:
        """Whether it has neither met a burn nor been started again since then."""
        return max(self.started_s, self.trimmed_s) <= since_s

    def likeliest(self, model: FilterParameters) -> Estimate:
        """That account alone, with all the states that a forecast needs."""
        return self.filter.estimates(model, state.SCALED, most=1)[0]

    def size(self, model: FilterParameters) -> Size:
        if not self.filter.sized:
            return self.stated_size or (model.size_m, model.sigma_size_fraction)
        size_m = abs(float(self.estimate.mean[state.SPAN]))
        return size_m, math.sqrt(abs(self.estimate.covariance[state.SPAN, state.SPAN])) / size_m

    def size_m(self, model: FilterParameters) -> float:
        return self.size(model)[0]


def start(
    seen: CameraMeasurement,
    own: OwnOrbit,
    model: FilterParameters,
    custom: type[TrackFilter] | None = None,
) -> Track:
    new: Filter = (
        Adapted.of(custom.start(seen, own, model), model)
        if custom
        else _FILTERS[model.model].start(seen, own, model)
    )
    sight = seen.direction_rtn, vector(own.rtn_to_eci @ seen.direction_rtn)
    return Track(new, summary(new, model), own.time_s, own.time_s, sight)


def summarise(track: Track, model: FilterParameters) -> None:
    """Bring its estimate up to its filter."""
    track.estimate = summary(track.filter, model)


def summary(source: Filter, model: FilterParameters) -> Estimate:
    estimates = source.estimates(model)
    best, *others = estimates
    if not others:
        return best
    covariance = best.chance * best.at_scale
    for each in others:
        apart = each.mean - best.mean
        covariance += each.chance * (each.at_scale + apart[:, None] * apart)
    sigma = math.sqrt(sum(each.chance * each.scales.sigma**2 for each in estimates))
    return structs.replace(
        best,
        covariance=covariance + sigma**2 * np.outer(best.per_scale, best.per_scale),
        scales=structs.replace(best.scales, sigma=sigma),
        in_service=any(each.in_service for each in estimates),
    )


def located(estimate: Estimate, own: OwnOrbit, model: FilterParameters) -> tuple[Array, Array]:
    """The position and its covariance, in straight axes."""
    rows = _straightening(estimate, own, model)
    covariance_m2 = rows @ estimate.covariance[: state.SUMMARY, : state.SUMMARY] @ rows.T
    return rows @ estimate.mean[: state.SUMMARY], (covariance_m2 + covariance_m2.T) / 2


def _straightening(estimate: Estimate, own: OwnOrbit, model: FilterParameters) -> Array:
    if model.model == "cw":
        return np.eye(3, state.SUMMARY)
    return updates.straightening(estimate.mean, 1.0, own)


def stated(track: Track) -> Estimate:
    """The estimate for a report. A track that is not where it should be seen has met some burn."""
    if track.absences < LOST_ABSENCES:
        return track.estimate
    covariance = track.estimate.covariance.copy()
    unseen_s = track.estimate.time_s - track.last_seen_s + HOUR_S
    for jump in jumps.KEEPING:
        covariance[state.MOTION, state.MOTION] += jumps.spreads_m2(jump, np.array(unseen_s))
    return structs.replace(track.estimate, covariance=covariance)


def observe(
    track: Track,
    seen: CameraMeasurement,
    own: OwnOrbit,
    model: FilterParameters,
    rules: TrackerParameters,
) -> list[Telemetry]:
    """Give a sighting to a track that has been predicted to its time."""
    compared = track.filter.observe(seen, own, model)
    (azimuth, elevation, *cues), followed = compared, track.misses <= 1
    track.offered_s, packets = own.time_s, _residuals(track, compared)
    if azimuth.used:
        track.hits += 1
        track.misses = track.absences = 0
        track.last_seen_s = own.time_s
    if not isinstance(track.filter, Mixture):
        return packets
    sigmas = math.hypot(azimuth.value / azimuth.sigma, elevation.value / elevation.sigma)
    track.rejections = track.rejections + 1 if sigmas > rules.gate_sigmas else 0
    if followed and math.hypot(azimuth.value, elevation.value) > SUDDEN_RAD:
        track.sudden_s = own.time_s
    if cues and azimuth.used:
        fits = all(each.used for each in cues)
        track.cue_rejections = max(track.cue_rejections + (-1 if fits else 1), 0)
    # A candidate is not yet an orbit, and has nothing to lose by starting again at once.
    if track.rejections > (rules.burn_strikes if track.number or track.heir_to else 0):
        why = f"no burn explains its last {track.rejections} bearings"
    elif track.cue_rejections > rules.burn_strikes:
        why = f"its last {track.cue_rejections} sizes or brightnesses contradict its range"
    else:
        _note_jump(track, track.filter)
        if track.number:
            packets += burn_reports.news(track.reports, track.filter, track.number, model)
        return packets
    return [*packets, begin_again(track, start(seen, own, model), why, model)]


def _note_jump(track: Track, mixture: Mixture) -> None:
    if mixture.jumped_s == mixture.time_s:
        track.trimmed_s = mixture.time_s
        if mixture.jump not in (Kind.TRIM, Kind.FORMER):
            track.jumped_s = mixture.time_s
        if mixture.jump is Kind.OTHER:
            track.swapped_s = mixture.time_s


def heir(
    track: Track,
    seen: CameraMeasurement,
    own: OwnOrbit,
    model: FilterParameters,
    rules: TrackerParameters,
) -> Track:
    """A candidate that is a copy of a track, and has taken a sighting that it could not claim."""
    new = copy.deepcopy(track)
    new.number, new.heir_to, new.hits = 0, track.number, 0
    observe(new, seen, own, model, rules)
    summarise(new, model)
    new.rejections = 0
    return new


def take_over(track: Track, other: Track, model: FilterParameters) -> None:
    """It keeps its number, and the size that the ground gave for that number."""
    set_sizes(other, track.known_size, other.listed_size, model)
    for name in Track.__struct_fields__:
        if name not in ("number", "heir_to"):
            setattr(track, name, getattr(other, name))


def begin_again(track: Track, fresh: Track, why: str, model: FilterParameters) -> Event:
    """Make a track go on from a fresh one."""
    take_over(track, fresh, model)
    now_s = track.filter.time_s
    track.offered_s = track.trimmed_s = track.jumped_s = track.swapped_s = now_s
    return Event(now_s, EventCode.TRACK_RESTARTED, f"started again: {why}", track.number)


class Trial(Struct, frozen=True):
    """What an echo or a partner's bearing would do to a track."""

    filter: Filter
    sigmas: float  # how far off it is
    compared: list[Compared]
    source: ScaleSource


def try_ranging(track: Track, ranging: Ranging, own: OwnOrbit, model: FilterParameters) -> Trial:
    estimate = track.estimate
    straighten = np.zeros((6, state.SUMMARY))
    straighten[:3] = _straightening(estimate, own, model)
    straighten[3:, state.VELOCITY] = straighten[:3, state.POSITION]
    given = measurements.constraint(ranging, straighten @ estimate.mean, own, model)
    rows = given.rows @ straighten
    values = given.per_value * (given.values - rows @ estimate.mean)
    variances = abs((rows @ estimate.covariance * rows).sum(axis=1)) + given.sigmas**2
    numbers = given.quantities, values.tolist(), (given.per_value * np.sqrt(variances)).tolist()
    compared = [Compared(*each, True) for each in zip(*numbers, strict=True)]
    source = ScaleSource.ECHO if isinstance(ranging, Echo) else ScaleSource.PARTNER
    ranged, sigmas = track.filter.ranged(given, own, model)
    if math.isfinite(sigmas) and track.sigma_range_fraction > RELINEARISE_FRACTION:
        # A station's wavefront curves by 100 m across a range that is as vague as the first one.
        after = summary(ranged, model)
        straighten[:3] = _straightening(after, own, model)
        given = measurements.constraint(ranging, straighten @ after.mean, own, model)
        ranged, sigmas = track.filter.ranged(given, own, model)
    return Trial(ranged, sigmas, compared, source)


def accept(track: Track, trial: Trial, model: FilterParameters) -> list[Telemetry]:
    track.filter, track.ranged_by = trial.filter, trial.source
    summarise(track, model)
    return _residuals(track, trial.compared)


def set_sizes(
    track: Track, known: Size | None, listed: Size | None, model: FilterParameters
) -> None:
    """Put the ground's word in the place of the fleet's sizes, or take it back."""
    before, track.known_size, track.listed_size = track.stated_size, known, listed
    if track.stated_size != before:
        track.filter.set_size(track.stated_size, model)
        summarise(track, model)


def take_own_burn(track: Track, burn: Burn, model: FilterParameters) -> None:
    track.filter.take_own_burn(burn, model)
    summarise(track, model)


def take_back_own_burn(track: Track, burn: Burn, model: FilterParameters) -> bool:
    """Whether the track could be put back as it would be, had this burn never been taken in."""
    if done := isinstance(track.filter, Mixture) and track.filter.take_back_own_burn(burn):
        summarise(track, model)
    return done


def _residuals(track: Track, compared: Sequence[Compared]) -> list[Telemetry]:
    time_s = track.filter.time_s
    return [Residual(time_s, track.number, *structs.astuple(each)) for each in compared]

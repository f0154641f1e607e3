"""What each kind of message says of a log."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator

from msgspec import Struct

from flight import __version__
from flight.interface.dictionary.navigation import SKY, Advisory, TrackReport
from groundsim.formats.ccsds.ndm import Party, epoch
from groundsim.formats.ccsds.orbit_messages import State, oem_xml, opm_xml
from groundsim.formats.ccsds.tracking_message import tdm_xml
from groundsim.review.log.history import History
from groundsim.review.scoring.names import Names
from groundsim.simulation.closed_loop.advisory_cdm import cdm_xml
from groundsim.tools.export import states
from groundsim.tools.export.arcs import arcs
from groundsim.tools.export.bearings import bearings, sightings_taken
from groundsim.tools.export.burns import manoeuvre, read_burns

OURS = "Our own orbit as the spacecraft gave it to Lookout, which is not told its covariance"
ADDED = "States between the cycles of the log are propagated from those on either side"
NO_LENGTH = (
    "The log gives no length for this burn: if it was an arc, its ignition here is its middle"
)
RELATIVE = "The covariance is relative to our satellite, and leaves out the error of our own orbit"
BOUNDED = "The log has only the position's covariance: the velocity's is a wide, uncorrelated guess"


class Source(Struct, frozen=True):
    history: History
    names: Names
    own: dict[float, State]
    warn: Callable[[str], None]


class Message(Struct, frozen=True):
    stem: str  # of its file's name
    xml: str
    records: int = 1  # states or bearings


def oems(source: Source) -> Iterator[Message]:
    """Our orbit, and each track as flight knew it at each cycle."""
    if not source.own:
        return
    ours = arcs(list(source.own.values()), read_burns(source.history.log).ordered())
    notes = _notes(source, OURS, ADDED)
    yield Message("own", oem_xml(source.names.own, ours, notes), sum(map(len, ours)))
    for stem, party, reports in _tracks(source):
        path = arcs([states.track_state(r, source.own[r.time_s]) for r in reports], None)
        remark = "Each state with a covariance is the onboard filter's at that time, not smoothed"
        notes = _notes(source, remark, ADDED, *_covariance_notes(source, reports))
        yield Message(stem, oem_xml(party, path, notes), sum(map(len, path)))


def opms(source: Source) -> Iterator[Message]:
    """Each plan, newest first, with our state when it was made; then everyone's last state."""
    burns, us = read_burns(source.history.log), source.names.own
    for plan in reversed(burns.plans):
        advisory = plan.advisory
        if advisory.time_s not in source.own:  # an advisory on the sky does not carry it
            source.warn(f"plan {advisory.plan} is left out, as the log lacks our orbit at its time")
            continue
        purpose = f"Plan {advisory.plan}, which answers no threat"
        if advisory.track != SKY:
            other = source.names.of(advisory.track, advisory.time_s).label
            miss_m = plan.option.miss_m if plan.option else advisory.miss_after_burn_m
            purpose = f"Plan {advisory.plan}, to avoid {other} and keep all {miss_m:.0f} m away"
        decide_by_s = (plan.option or advisory).decide_by_s
        fate = f"It was to be decided by {epoch(decide_by_s)}. Its status: {plan.fate}"
        planned = [manoeuvre(plan.burn, purpose), *burns.keeping(advisory.time_s)]
        notes = _notes(source, OURS, purpose, fate, *([] if plan.option else [NO_LENGTH]))
        xml = opm_xml(us, source.own[advisory.time_s], planned, notes)
        yield Message(f"plan-{advisory.plan}-{plan.fate}", xml)
    if source.own:
        last = source.own[max(source.own)]
        ahead = burns.keeping(last.time_s) + [
            manoeuvre(plan.burn, f"Plan {plan.burn.plan}, approved", last.time_s)
            for plan in burns.plans
            if plan.fate == "approved"
        ]
        yield Message("own", opm_xml(us, last, ahead, _notes(source, OURS)))
    for stem, party, (*_, report) in _tracks(source):
        state = states.track_state(report, source.own[report.time_s])
        notes = _notes(source, f"Last seen at {epoch(report.last_seen_s)}")
        yield Message(stem, opm_xml(party, state, [], notes + _covariance_notes(source, [report])))


def tdms(source: Source) -> Iterator[Message]:
    """The bearings that each track took once it was confirmed."""
    taken = sightings_taken(source.history)
    for stem, party, reports in _tracks(source):
        seen = {r.time_s: taken[key] for r in reports if (key := (r.track, r.time_s)) in taken}
        if not seen:
            continue
        last = reports[-1]
        sigma_deg = math.degrees(statistics.median(s.sigma_bearing_rad for s in seen.values()))
        unaided = sum(not each.star_aided for each in seen.values())
        notes = _notes(
            source,
            "Directions from participant 1, a satellite, to 2; apply no aberration or light time",
            f"The median sigma in the image is {sigma_deg:.2g} deg",
            f"{unaided} of {len(seen)} had no stars, and add the error of the bus's attitude",
        )
        range_note = (
            f"From the apparent size of a body of {last.size_m:.1f} m, "
            f"so all share an error of scale with a sigma of {100 * last.sigma_size_fraction:.0f} %"
        )
        found = bearings(seen, source.own, last.size_m)
        yield Message(stem, tdm_xml(source.names.own, party, found, notes, range_note), len(found))


def cdms(source: Source) -> Iterator[Message]:
    """Every advisory that predicts an approach: the `clear` that ends an alert is news too."""
    for advisory in dict.fromkeys(source.history.of(Advisory).values):
        if advisory.tca_s:
            other = source.names.of(advisory.track, advisory.time_s)
            xml = cdm_xml(advisory, source.names.own, other)
            yield Message(f"advisory-{advisory.number:04d}-{advisory.level}", xml)


def _tracks(source: Source) -> Iterator[tuple[str, Party, list[TrackReport]]]:
    """The reports of each track, apart for each neighbour that it has been taken for."""
    for track, series in source.history.tracks.items():
        of_party = defaultdict(list)
        for report in series.values:
            if report.time_s in source.own:
                of_party[source.names.of(track, report.time_s)].append(report)
        for party, reports in of_party.items():
            name = "-".join(re.findall(r"[a-z0-9]+", party.label.lower()))[:40]
            stem = f"track-{track}"
            yield (stem if name in ("", stem) else f"{stem}-{name}"), party, reports


def _notes(source: Source, *remarks: str) -> list[str]:
    simulated = ", from a simulated run" if source.history.run else ""
    return [f"Written by Lookout {__version__}{simulated}", *remarks]


def _covariance_notes(source: Source, reports: list[TrackReport]) -> list[str]:
    if all(map(states.has_whole_covariance, reports)):
        return [RELATIVE]
    source.warn(BOUNDED)
    return [RELATIVE, BOUNDED]

"""A fitted slot as a scenario that a person can read and change."""

import math
from collections.abc import Mapping, Sequence

from flight.common.quantities import HOUR_S
from groundsim.formats.times import format_time
from groundsim.formats.writing import toml_string
from groundsim.simulation.world.scenario import Own
from groundsim.studies.slot.fit import Occupant
from groundsim.studies.slot.occupants import Slot
from groundsim.studies.slot.ranges import Ranges

CADENCE_S = 1800
FREE_CIRCLE_KGPM2 = 0.011  # radiation pressure alone draws a circle of this times Cr A/m


def scenario_text(slot: Slot, real: Sequence[Ranges], spans_m: Mapping[int, float]) -> str:
    ours, (start_s, end_s) = slot.ours, slot.span_s
    longitude_deg = math.remainder(ours.longitude_deg, 360)
    place = f"{abs(longitude_deg):.1f} {'W' if longitude_deg < 0 else 'E'}"
    first, last = (format_time(ours.history.times_s[row])[:10] for row in (0, -1))
    lines = [
        f"# Written by `lookout slot`, from the element sets of {first} to {last}.",
        "# The targets and cycles are fitted. Errors and cameras are defaults.",
        "version = 1",
        f"description = {toml_string(f'{ours.elements.label} in its slot at {place}')}",
        f"start = {format_time(start_s, 3 if start_s % 1 else 0)}",
        f"duration_h = {(end_s - start_s) / HOUR_S:.6g}",
        f"cadence_s = {CADENCE_S}",
        "",
        "[own]",
        f"name = {toml_string(ours.elements.name or ours.elements.label)}",
        *([f"number = {ours.elements.id}"] if ours.elements.id else []),
        f"longitude_deg = {longitude_deg:.4f}",
        *_area_lines(ours),
        "",
        "[own.keeping]",
        *_keeping_lines(ours),
    ]
    if own_m := spans_m.get(ours.elements.id):
        lines += ["", "[flight.risk]", f"own_size_m = {own_m:g}"]
    for each, ranges in zip(slot.neighbours, real, strict=True):
        lines += [
            "",
            f"# By the sets, it is typically {ranges.median_m / 1e3:.0f} km from us, "
            f"and on nine days in ten never within {ranges.least_m / 1e3:.0f} km.",
            "[[neighbours]]",
            f"name = {toml_string(each.elements.name or each.elements.label)}",
            *([f"number = {each.elements.id}"] if each.elements.id else []),
            "listed = true",
            *_size_lines(spans_m.get(each.elements.id)),
            *_area_lines(each),
            "",
            "[neighbours.keeping]",
            *_keeping_lines(each),
            f"longitude_offset_deg = {math.remainder(each.longitude_deg - longitude_deg, 360):.4f}",
        ]
    return "\n".join(lines) + "\n"


def _size_lines(span_m: float | None) -> list[str]:
    if span_m is None:
        return ["# Its span is not known, so `size_m` is the default."]
    return [f"size_m = {span_m:g}", 'proportions = "fleet"']


def _area_lines(occupant: Occupant) -> list[str]:
    """No operator spends fuel to widen the circle, so a wide one means a light satellite."""
    needed_m2pkg = occupant.keeping.sun_eccentricity / FREE_CIRCLE_KGPM2
    light = needed_m2pkg > Own().area_to_mass_m2pkg
    return [f"area_to_mass_m2pkg = {needed_m2pkg:.3f}"] if light else []


def _keeping_lines(occupant: Occupant) -> list[str]:
    keeping = occupant.keeping
    lines = [f'kind = "{keeping.kind}"']
    if keeping.kind == "chemical":
        lines += [
            f"cycle_days = {keeping.cycle_days:g}",
            f"cycle_phase_days = {keeping.cycle_phase_days:.1f}",
            f"east_west_pairs = {keeping.east_west_pairs}",
        ]
    return [
        *lines,
        "inclination_deg = [{:.4f}, {:.4f}]".format(*keeping.inclination_deg),
        "eccentricity = [{:.6f}, {:.6f}]".format(*keeping.eccentricity),
        f"sun_eccentricity = {keeping.sun_eccentricity:.6f}",
        f"box_half_width_deg = {keeping.box_half_width_deg:.3f}",
    ]

"""An advisory as a CCSDS conjunction data message, for the neighbour's operator and other tools."""

from pathlib import Path
from xml.etree import ElementTree

import ccsds_ndm as ndm  # type: ignore[import-untyped]
import numpy as np

from flight import __version__
from flight.common.errors import InputError
from flight.common.quantities import Array
from flight.interface.dictionary.navigation import Advisory
from flight.navigation.frames import length
from groundsim.formats.times import format_time
from groundsim.formats.triangles import symmetric
from groundsim.formats.writing import unused_path, whole_file
from groundsim.simulation.world.orbit import Orbit, absolute_state, rtn_axes

AREA_TO_MASS_M2PKG = 0.04  # a usual Cr A/m; an error here moves both objects alike
MARGIN_S = 60.0  # so that an approach at the advisory's own time still has an arc to lie on


def write_cdm(advisory: Advisory, path: Path) -> Path:
    """Write XML if the name ends in .xml, else KVN. A taken name is numbered, and returned."""
    if not advisory.tca_s:
        raise InputError(f"{path}: advisory {advisory.number} predicts no approach to write")
    text = _xml(_message(advisory))
    if path.suffix.lower() != ".xml":
        text = ndm.Cdm.from_str(text).to_str("kvn")
    path = unused_path(path)
    with whole_file(path) as partial:
        partial.write_text(text.rstrip() + "\n", encoding="ascii")
    return path


def _xml(message: ndm.Cdm) -> str:
    root = ElementTree.fromstring(message.to_str("xml"))
    for element in root.iter():
        # The schema requires these units, which the library leaves out.
        if element.tag.startswith(("MISS_DISTANCE", "RELATIVE_POSITION_")):
            element.set("units", "m")
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode")


def _message(advisory: Advisory) -> ndm.Cdm:
    own = _own_state_at_tca(advisory)
    relative = np.array([*advisory.position_rtn_m, *advisory.velocity_rtn_mps])
    other = absolute_state(own, relative)
    # Flight's velocities are seen from a turning frame; the standard's axes are held still.
    to_eci = np.array([absolute_state(own, 1e3 * axis) - own for axis in np.eye(6)]).T / 1e3
    to_its_axes = np.kron(np.eye(2), rtn_axes(other).T) @ to_eci
    covariance = to_its_axes @ symmetric(advisory.covariance_rtn) @ to_its_axes.T
    velocity_mps = (other - own)[3:] @ rtn_axes(own)

    created = _epoch(advisory.time_s)
    header = ndm.CdmHeader(
        creation_date=created,
        originator="LOOKOUT",
        message_id=f"LOOKOUT-{created}-{advisory.number}",
        comment=[f"Advisory {advisory.number} ({advisory.level}) from Lookout {__version__}"],
    )
    encounter = ndm.RelativeMetadataData(
        tca=_epoch(advisory.tca_s),
        miss_distance=round(length(relative[:3]), 3),
        relative_speed=round(length(velocity_mps), 7),
        relative_position=relative[:3].round(3).tolist(),
        relative_velocity=velocity_mps.round(7).tolist(),
        collision_probability=round(advisory.pc, 15),
        comment=[
            f"HBR = {advisory.radius_m:.3f} [m]",
            "The probability covers every pass in the onboard window, with no burn",
        ],
    )
    segments = [
        _segment(1, "HOST", own, np.zeros((6, 6)), "Zero, as OBJECT2 holds the relative one"),
        _segment(2, f"TRACK {advisory.track}", other, covariance, "Relative to OBJECT1"),
    ]
    return ndm.Cdm(header, ndm.CdmBody(encounter, segments))


def _own_state_at_tca(advisory: Advisory) -> Array:
    state = np.array([*advisory.own_position_eci_m, *advisory.own_velocity_eci_mps])
    first_s, last_s = sorted((advisory.time_s, advisory.tca_s))
    span_s = first_s - MARGIN_S, last_s + MARGIN_S
    return Orbit(state, advisory.time_s, span_s, AREA_TO_MASS_M2PKG).state_eci(advisory.tca_s)


def _segment(number: int, name: str, state: Array, covariance: Array, note: str) -> ndm.CdmSegment:
    metadata = ndm.CdmMetadata(
        object=f"OBJECT{number}",
        object_designator=name.replace(" ", "-"),
        catalog_name="LOOKOUT",
        object_name=name,
        international_designator="UNKNOWN",
        ref_frame="GCRF",
        ephemeris_name="NONE",
        covariance_method="CALCULATED",
        maneuverable="YES" if number == 1 else "N/A",
    )
    matrix = ndm.CdmCovarianceMatrix.from_numpy(covariance, comment=[note])
    return ndm.CdmSegment(metadata, ndm.CdmData(ndm.CdmStateVector.from_numpy(state / 1e3), matrix))


def _epoch(time_s: float) -> str:
    return format_time(time_s, 3).removesuffix("Z")

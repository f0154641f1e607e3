"""How far the interferometer reaches."""

from collections.abc import Sequence

from msgspec import structs

from groundsim.public.calls import public
from groundsim.public.flags import from_flags
from groundsim.public.results import Row, Tabular
from groundsim.tools.radio.reach import Link, Reach, assess_link


class LinkBudgetResult(Tabular, Reach, frozen=True):
    def headline(self) -> str:
        extent = f"out to {self.reach_m / 1e3:.3g} km" if self.reach_m else "at no range"
        return f"found {extent}; the limit is {self.limited_by}"

    def rows(self) -> list[Row]:
        return [structs.asdict(row) for row in self.ranges]


@public()
def link_budget(
    *,
    source: str = "solar-burst",
    flux_sfu: float | None = None,
    diameter_arcsec: float | None = None,
    cross_section_m2: float = 100.0,
    source_angle_deg: float = 90.0,
    range_m: Sequence[float] | None = None,
    carrier_hz: float = 1.4e9,
    sample_rate_hz: float = 2e6,
    samples: int = 2**20,
    echo_aperture_m2: float = 1.9,
    direct_aperture_m2: float = 0.47,
    system_temperature_k: float = 100.0,
) -> LinkBudgetResult:
    """Say how far the interferometer reaches, and what limits it.

    `source` is "quiet-sun", "solar-burst" or "uplink", each with its usual flux (1 sfu is 1e-22
    W/m2/Hz) and diameter. The cross-section is the target's, for radar, and the apertures are
    effective areas. There is a row for each range.

    >>> budget = groundsim.link_budget(source="uplink", range_m=[5000])
    >>> budget.rows()[0]["detected"]
    True
    """
    table = {
        "source": {"kind": source, "flux_sfu": flux_sfu, "diameter_arcsec": diameter_arcsec},
        "receiver": {
            "carrier_hz": carrier_hz,
            "sample_rate_hz": sample_rate_hz,
            "samples": samples,
            "echo_aperture_m2": echo_aperture_m2,
            "direct_aperture_m2": direct_aperture_m2,
            "system_temperature_k": system_temperature_k,
        },
        "cross_section_m2": cross_section_m2,
        "source_angle_deg": source_angle_deg,
        **({"range_m": range_m} if range_m else {}),
    }
    return LinkBudgetResult(**structs.asdict(assess_link(from_flags(table, Link, kind="source"))))

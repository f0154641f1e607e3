"""How far the interferometer reaches."""

from collections.abc import Sequence

from msgspec import structs

from groundsim.public.calls import public
from groundsim.public.limits import from_arguments
from groundsim.public.results import Lines, Row, Tabular
from groundsim.tools.radio.reach import Link, Reach, assess_link

_COLUMNS = {
    "range km": "{range_m!k:g}",
    "coherence dB": "{coherence_db:.1f}",
    "SNR dB": "{snr_db:.1f}",
    "as measured": "{measured_snr_db:.1f}",
    "found": "{detected}",
    "sigma m": "{sigma_range_m:.2g}",
}
_LIMITS = {
    "receiver noise": "receiver noise: a brighter source, larger dish or longer capture helps",
    "source size": "the source's size: it is incoherent between us and the target",
    "weak reference": "the direct antenna, which hears more noise than source",
    "leakage": "leakage: the source is in the echo antenna's beam",
    "search": "the longest path searched, not the signal",
    "in line": "geometry: in line with the source, the echo has no delay",
}


class LinkBudgetResult(Tabular, Reach, frozen=True):
    def headline(self) -> str:
        return f"found {self._extent()}; the limit is {self.limited_by}"

    def rows(self) -> list[Row]:
        return [structs.asdict(row) for row in self.ranges]

    def text(self) -> Lines:
        threshold = f"With a threshold of {self.threshold_db:.1f} dB"
        yield from (self.table(_COLUMNS), "", f"{threshold}, the target is found {self._extent()}.")
        yield f"The limit is {_LIMITS[self.limited_by]}."

    def _extent(self) -> str:
        return f"out to {self.reach_m / 1e3:.3g} km" if self.reach_m else "at no range"


@public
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

    Args:
        source: quiet-sun, solar-burst or uplink.
        flux_sfu: In 1e-22 W/m2/Hz. Default, by source: 100, 1e5 or 2.8e5.
        diameter_arcsec: Of the source. Default: 1908, 5 or 0.
        cross_section_m2: The target's, for radar.
        source_angle_deg: From the target, as we see it.
        range_m: A range to tabulate; may be repeated.
        carrier_hz: The middle of the band.
        sample_rate_hz: Also the bandwidth.
        samples: In one capture.
        echo_aperture_m2: Effective area, towards the target.
        direct_aperture_m2: Effective area, towards the source.
        system_temperature_k: Of each receiver.

    Example:
        lookout link-budget --source uplink --cross-section-m2 0.8 --range-m 5000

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
    return LinkBudgetResult(
        **structs.asdict(assess_link(from_arguments(table, Link, kind="source")))
    )

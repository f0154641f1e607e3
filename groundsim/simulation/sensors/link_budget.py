"""How strong an echo is, as antenna temperatures and as SNR after integration.

SNR = B T * Tref / (Tref + Tsys) * Techo / Tsys * V^2, where V is the source's coherence between
us and the target.
"""

import math

import numpy as np
from msgspec import Struct
from scipy.constants import Boltzmann, arcsec, speed_of_light
from scipy.special import j1

from flight.radio.spectrum import edge_taper
from flight.radio.statistics import band_of
from groundsim.simulation.hardware.radio_setup import USUAL, RadioSetup, RadioSource

SFU_W_PER_M2_HZ = 1e-22
MAIN_BEAM_SHARE = 0.7  # of the whole pattern's solid angle, wavelength^2 / aperture
MAIN_LOBE_END = 2.44  # where 2 J1(x)/x meets its envelope

# What flight's search makes of a source that fills the band.
_FREQUENCIES = np.linspace(-0.5, 0.5, 1001)
_TAPER = edge_taper(_FREQUENCIES)
SEARCH_BAND = band_of(_FREQUENCIES, _TAPER, _TAPER**2)
SEARCH_EFFICIENCY = float(_TAPER.mean() ** 2 / (_TAPER**2).mean())


class Direct(Struct, frozen=True):
    """The source as each antenna hears it."""

    reference_k: float
    leakage_k: float


class Reflection(Struct, frozen=True):
    echo_k: float
    coherence: float


def direct(setup: RadioSetup, source: RadioSource, beam_to_source_rad: float, lit: float) -> Direct:
    per_m2 = lit * _kelvin_per_m2(source)
    leaking_m2 = setup.echo_aperture_m2 * beam_gain(setup, beam_to_source_rad)
    return Direct(per_m2 * setup.direct_aperture_m2, per_m2 * leaking_m2)


def reflection(
    setup: RadioSetup,
    source: RadioSource,
    cross_section_m2: float,
    range_m: float,
    source_angle_rad: float,
) -> Reflection:
    """Of a fully lit target in the middle of the beam."""
    scattered = min(cross_section_m2 / (4 * math.pi * range_m**2), 1.0)
    given = source.diameter_arcsec
    diameter_rad = arcsec * (USUAL[source.kind][1] if given is None else given)
    baseline_m = range_m * math.sin(source_angle_rad)
    return Reflection(
        _kelvin_per_m2(source) * setup.echo_aperture_m2 * scattered,
        _disc_coherence(math.pi * baseline_m * diameter_rad / wavelength_m(setup)),
    )


def ideal_snr(setup: RadioSetup, heard: Direct, echo: Reflection) -> float:
    """Against the receivers' noise alone."""
    system_k = setup.system_temperature_k
    purity = heard.reference_k / (heard.reference_k + system_k)
    return setup.samples * purity * echo.echo_k / system_k * echo.coherence**2


def noise_k(setup: RadioSetup, heard: Direct, echoes_k: float) -> float:
    """Echoes are noise at every other delay, and a noisy reference cannot cancel all leakage."""
    system_k = setup.system_temperature_k
    return system_k + echoes_k + heard.leakage_k * system_k / (heard.reference_k + system_k)


def expected_snr(setup: RadioSetup, heard: Direct, echo: Reflection, echoes_k: float) -> float:
    """What flight's search measures, with `echoes_k` from all targets together in the beam."""
    quiet = setup.system_temperature_k / noise_k(setup, heard, echoes_k)
    return SEARCH_EFFICIENCY * quiet * ideal_snr(setup, heard, echo)


def beam_gain(setup: RadioSetup, off_axis_rad: float) -> float:
    """A Gaussian main beam over even sidelobes."""
    beam_sr = MAIN_BEAM_SHARE * wavelength_m(setup) ** 2 / setup.echo_aperture_m2
    return max(math.exp(-math.pi * off_axis_rad**2 / beam_sr), math.pow(10, setup.sidelobe_db / 10))


def wavelength_m(setup: RadioSetup) -> float:
    return float(speed_of_light / setup.carrier_hz)


def _kelvin_per_m2(source: RadioSource) -> float:
    """An antenna takes one polarisation: all of an uplink, half of the Sun."""
    flux = SFU_W_PER_M2_HZ * (source.flux_sfu or USUAL[source.kind][0])
    return float(flux / Boltzmann * (1.0 if source.kind == "uplink" else 0.5))


def _disc_coherence(x: float) -> float:
    """2 J1(x)/x, and past the main lobe its envelope: no real source is round enough for nulls."""
    if x > MAIN_LOBE_END:
        return math.sqrt(8 / math.pi / x**3)
    return float(2 * j1(x) / x) if x > 0 else 1.0

"""One part of a recording searched wherever its channels are coherent, and what to say of that."""

from collections.abc import Iterator, Sequence

from msgspec import Struct, structs

from flight.radio.batches import Samples
from flight.radio.parameters import RadioParameters
from flight.radio.search import Search, checked_means, search
from groundsim.tools.radio.alignment import SAME_LAG, cable_lag, is_direct, search_aligned
from groundsim.tools.radio.coherence import coherent_stretches
from groundsim.tools.radio.probe import MAX_LAG

NOT_COHERENT = (
    "the channels have no coherent stretch: nowhere does channel 1 hold a copy of channel 0, "
    f"within {MAX_LAG:,} samples either way; both must hear one source, on one clock"
)
LISTED = 4  # stretches, in a warning


class SearchedStretch(Struct, frozen=True):
    """Times are channel 1's, from the first sample. Positive means later and higher."""

    start_s: float
    stop_s: float
    coherent: bool  # False if nothing stood out, and it was searched as recorded
    direct_delay_s: float | None = None  # in channel 1, as recorded; None if it was not found
    removed_delay_s: float = 0.0  # from every echo's delay
    removed_frequency_hz: float = 0.0  # from every echo's Doppler shift


def search_stretches(
    channels: Samples, first: int, rate_hz: float, parameters: RadioParameters
) -> list[tuple[SearchedStretch, Search]]:
    """Longest first. They share the false-alarm probability; `first` is the part's first sample."""
    checked_means(channels, rate_hz)
    stretches = coherent_stretches(channels)
    if not is_direct(stretches, rate_hz, parameters):
        times_s = first / rate_hz, (first + channels.shape[1]) / rate_hz
        found = search(channels, rate_hz, parameters, modulated=True)
        return [(SearchedStretch(*times_s, bool(stretches)), found)]
    cable = cable_lag(stretches, rate_hz, parameters)
    each_one = parameters.false_alarm_probability / len(stretches)
    parameters = structs.replace(parameters, false_alarm_probability=each_one)
    results = []
    for each in stretches:
        aligned = search_aligned(channels, each, cable, rate_hz, parameters)
        times_s = (first + each.span.start) / rate_hz, (first + each.span.stop) / rate_hz
        delays_s = each.lag / rate_hz, aligned.removed_lag / rate_hz
        where = SearchedStretch(*times_s, True, *delays_s, aligned.removed_hz)
        results.append((where, aligned.found))
    return results


def alignment_warnings(
    searched: Sequence[SearchedStretch], offered_s: float, rate_hz: float, own: bool
) -> Iterator[str]:
    """`own` is a recording whose channels are known to share a clock."""
    moved = [each for each in searched if abs(each.removed_delay_s) * rate_hz > SAME_LAG]
    lags_s = sum(abs(each.direct_delay_s or 0) for each in searched)
    left_s = offered_s - sum(each.stop_s - each.start_s for each in searched)
    broken = left_s > lags_s + 2 / rate_hz  # a lag itself leaves samples with no partner
    if moved or broken:
        direct = [each for each in searched if each.direct_delay_s is not None]
        places = [_place(each, rate_hz) for each in direct[:LISTED]]
        places += [f"{len(direct) - LISTED} more stretches follow"] * (len(direct) > LISTED)
        fault = "not coherent throughout" if broken else "out of step"
        done = "each stretch was aligned and searched" if len(direct) > 1 else "that was searched"
        message = f"the channels are {fault}: {', '.join(places)}; {done}"
        if broken:
            message += f", and {left_s:.3g} s left out"
        if all(each.removed_delay_s == each.direct_delay_s for each in direct):
            message += "; delays count from the direct signal"
        yield message
    turning = [s for s in searched if abs(s.removed_frequency_hz) * (s.stop_s - s.start_s) > 0.1]
    if turning:
        longest = max(turning, key=lambda each: each.stop_s - each.start_s)
        yield (
            f"channel 1 is {longest.removed_frequency_hz:+.2f} Hz off channel 0; "
            "Doppler shifts count from the direct signal"
        )
    if not own and not all(each.coherent for each in searched):
        yield "no direct signal was found to check the channels by; they were taken to be in step"


def _place(stretch: SearchedStretch, rate_hz: float) -> str:
    lag = (stretch.direct_delay_s or 0) * rate_hz
    return (
        f"from {stretch.start_s:.3f} to {stretch.stop_s:.3f} s channel 1 "
        f"{'lags' if lag >= 0 else 'leads'} by {abs(lag):,.1f} samples"
    )

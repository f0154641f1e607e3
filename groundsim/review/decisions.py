"""Flight's advisories, options and separation advice, for people and for JSON."""

import math
from typing import Any

from flight.interface.dictionary.decisions import Choice, Option, SeparationAdvice
from flight.interface.dictionary.navigation import Advisory
from groundsim.formats.times import format_time
from groundsim.review import words

HEADINGS = ("choice", "burn", "at", "miss", "Pc", "box", "way back", "decide by")
ADVISORY_KEYS = (
    *("time", "track", "level", "tca", "miss_m", "pc", "number", "plan", "reason", "code", "held"),
    *("miss_low_m", "miss_high_m", "scale"),
)
_KINDS = {Choice.SEPARATE: "separate", Choice.WAIT: "wait"}


def advisory_document(advisory: Advisory) -> dict[str, object]:
    """The keys of the approach are None where none is predicted."""
    predicted = bool(advisory.tca_s)
    return {
        "time": format_time(advisory.time_s),
        "track": advisory.track,
        "level": advisory.level.value,
        "tca": format_time(advisory.tca_s) if predicted else None,
        "miss_m": advisory.miss_m if predicted else None,
        "pc": advisory.pc if predicted else None,
        "number": advisory.number,
        "plan": advisory.plan or None,
        "reason": advisory.reason,
        "code": advisory.code.value,
        "held": advisory.held,
        "miss_low_m": advisory.miss_low_m if advisory.miss_high_m else None,
        "miss_high_m": advisory.miss_high_m or None,
        "scale": advisory.scale.value,
    }


def option_row(option: Option) -> tuple[str, ...]:
    """Under `HEADINGS`."""
    burns = option.choice is not Choice.WAIT
    over = f" over {words.duration(option.duration_s)}" if option.duration_s else ""
    margin = words.distance(abs(option.box_margin_m))
    return (
        f"{option.choice} {option.what_if}" if option.what_if else option.choice.value,
        words.burn(option.dv_rtn_mps) + over if burns else "none",
        _brief(option.burn_time_s) if burns else "",
        words.spread(option.miss_m, option.sigma_miss_m) if option.tca_s else "",
        words.probability(option.pc),
        f"{margin} {'in' if option.box_margin_m >= 0 else 'OUT'}",
        words.speed(option.return_dv_mps) if option.return_time_s else "",
        _brief(option.decide_by_s) if option.decide_by_s else "",
    )


def option_document(option: Option) -> dict[str, Any]:
    return {
        "kind": _KINDS.get(option.choice, "burn"),
        "choice": option.choice.value,
        "what_if": option.what_if or None,
        "time": words.moment(option.burn_time_s),
        "dv_rtn_mps": list(option.dv_rtn_mps),
        "duration_s": option.duration_s,
        "tca": _moment(option.tca_s),
        "least_miss_m": option.miss_m if option.tca_s else None,
        "sigma_miss_m": option.sigma_miss_m if option.tca_s else None,
        "pc": option.pc,
        "pc_tca": _moment(option.pc_tca_s),
        "box_margin_m": option.box_margin_m if math.isfinite(option.box_margin_m) else None,
        "leaves_box": option.leaves_box,
        "return_time": _moment(option.return_time_s),
        "return_dv_mps": option.return_dv_mps,
        "decide_by": _moment(option.decide_by_s),
    }


def advice_sentence(advice: SeparationAdvice) -> str:
    (ex, ey), (ix, iy) = advice.eccentricity, advice.inclination_deg
    moves = [f"eccentricity target by ({1e6 * ex:+z.0f}, {1e6 * ey:+z.0f}) millionths"]
    moves = moves * bool(ex or ey)
    moves += [f"inclination target by ({ix:+z.4f}, {iy:+z.4f}) deg"] * bool(ix or iy)
    return (
        f"For lasting separation from track {advice.track}, move our {' and our '.join(moves)}. "
        "The least gap in R and N, at the worst time in a cycle of station keeping, grows from "
        f"{words.distance(advice.least_now_m)} to "
        f"{words.distance(advice.least_after_m)}, for {words.speed(advice.dv_folded_mps)} within "
        f"our station keeping, or {words.speed(advice.dv_alone_mps)} by burns of its own."
    )


def advice_document(advice: SeparationAdvice) -> dict[str, Any]:
    names = advice.__struct_fields__
    return {name: getattr(advice, name) for name in names if name != "time_s"}


def _moment(time_s: float) -> str | None:
    return words.moment(time_s) if time_s else None


def _brief(time_s: float) -> str:
    """Month, day, hour and minute."""
    return words.moment(time_s)[5:16].replace("T", " ")

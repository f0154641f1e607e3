"""How well `lookout breakup` dates varied synthetic events, against its own sigmas.

`python -m benchmarks.breakup 500` tries that many events.
"""

import sys

import numpy as np

from benchmarks._breakups import make_breakup, random_recipe
from groundsim.cli.output import print_table, progress
from groundsim.studies.breakup.command import breakup

EVENTS = 40
AGES_DAYS = ((1, 3), (10, 30), (60, 240))


def main(events: int = EVENTS) -> None:
    outcomes = []
    with progress("Events") as advance:
        for seed in range(events):
            recipe = random_recipe(seed)
            event = make_breakup(recipe, seed)
            result = breakup(event.fragments, event.parent)
            error_s = np.nan if result.time_s is None else abs(result.time_s - event.time_s)
            outcomes.append((recipe.age_days, error_s, result.uncertainty_s or np.nan))
            advance(seed + 1, events)
    ages_days, errors_s, sigmas_s = np.array(outcomes).T
    rows = []
    for low, high in AGES_DAYS:
        group = (low <= ages_days) & (ages_days <= high)
        named = group & np.isfinite(errors_s)
        within = (np.sum(errors_s[named] <= limit_s) for limit_s in (30, 3 * sigmas_s[named]))
        worst_s = errors_s[named].max(initial=0)
        rows.append((f"{low} to {high}", group.sum(), named.sum(), *within, f"{worst_s:.0f}"))
    print_table(("age, days", "events", "dated", "within 30 s", "within 3 sigma", "worst s"), rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))

"""Speed on 1,000 fragments beside the paper's method, and honesty over varied synthetic events.

`python -m benchmarks.breakup 500` tries that many events.
"""

import sys
import time

import numpy as np

from benchmarks._breakups import Recipe, make_breakup, random_recipe
from groundsim.cli.output import print_table, progress
from groundsim.studies.breakup.command import Method, breakup

EVENTS = 40
AGES_DAYS = ((1, 3), (10, 30), (60, 240))
METHODS: tuple[Method, ...] = ("robust", "paper")


def speed() -> None:
    rows = []
    for count in (100, 1000):
        event = make_breakup(Recipe(fragments=count, age_days=10), seed=0)
        for method in METHODS:
            started = time.process_time()
            result = breakup(event.fragments, event.parent, method=method)
            spent_s = time.process_time() - started
            error_s = result.candidates[0].time_s - event.time_s
            rows.append((count, method, f"{spent_s:.2f}", f"{error_s:+.0f}", result.ambiguous))
    print_table(("fragments", "method", "CPU s", "error s", "ambiguous"), rows)


def honesty(events: int) -> None:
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


def main(events: int = EVENTS) -> None:
    speed()
    print()
    honesty(events)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))

"""A flight cycle on one core, with one 2028 x 1520 frame and six tracks, and what it writes.

The peer is OpenCV alone, thresholding and labelling the same frames.
"""

from statistics import mean

from benchmarks._checkouts import checkouts, probe
from groundsim.cli.output import print_table
from hil.acceptance.stages import FULL, SHORT, STARS


def main() -> None:
    found = {name: probe(checkout, "cycle") for name, checkout in checkouts().items()}
    times = [each["ms"] for each in found.values()]
    rows = [
        [stage, *("{:.1f}, {:.1f}".format(*each[stage]) for each in times)]
        for stage in sorted(times[0], key=lambda name: name.startswith(SHORT))
    ]
    for load in (STARS, SHORT):
        ratios = (x[f"{load}: {FULL}"][0] / x[f"{load}: OpenCV labelling"][0] for x in times)
        rows.append([f"{load}: {FULL} over OpenCV", *(f"{each:.2f}" for each in ratios)])
    for name, of in (("mean", mean), ("most", max)):
        written = (f"{of(each['bytes']) / 1e3:,.0f}" for each in found.values())
        rows.append([f"kB written a cycle, {name}", *written])
    print_table(("ms: median, 99th percentile", *found), rows)


if __name__ == "__main__":
    main()

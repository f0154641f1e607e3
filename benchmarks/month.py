"""Months of an uncoordinated slot through the fast sensor, on one core: one month, and ten."""

from benchmarks._checkouts import HERE, checkouts, probe
from groundsim.cli.output import print_table


def main() -> None:
    runs = [(name, checkout, "1") for name, checkout in checkouts().items()]
    runs.append(("this", HERE, "10"))
    rows = [(name, months, f"{probe(at, 'month_s', months):.1f}") for name, at, months in runs]
    print_table(("checkout", "months", "CPU s a month"), rows)


if __name__ == "__main__":
    main()

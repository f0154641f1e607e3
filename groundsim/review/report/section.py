"""A table with a verdict, which a caller such as the board harness can add to a report."""

from collections.abc import Sequence

from msgspec import Struct


class Section(Struct, frozen=True):
    """Plain text only. One that has not passed is also named on the report's first screen."""

    title: str
    summary: str = ""
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    passed: bool | None = None
    failed_rows: Sequence[int] = ()  # indices into `rows`

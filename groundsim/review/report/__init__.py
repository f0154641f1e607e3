"""One offline HTML page from any log. docs/review.md says how to read it.

A log enters, and one file leaves. Read `page`, which gathers the other modules' parts and `charts`,
then `template`.
"""

from groundsim.review.report.page import write_report
from groundsim.review.report.section import Section

__all__ = ["Section", "write_report"]

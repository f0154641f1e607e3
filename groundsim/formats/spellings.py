"""Comparing the values of CCSDS messages, which producers spell in their own ways."""

import re


def plain(text: str) -> str:
    """In capitals and without punctuation: `eme-2000` is EME2000."""
    return re.sub(r"[\W_]", "", text.upper())

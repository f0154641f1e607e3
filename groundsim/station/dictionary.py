"""Every packet and command."""

from msgspec import Struct

from flight.interface.dictionary.catalogue import PACKETS, dictionary_hash, layout
from flight.interface.dictionary.fields import Command, Telemetry
from groundsim.formats.dictionary.reference import reference_page
from groundsim.formats.dictionary.xtce import xtce
from groundsim.public.calls import public
from groundsim.public.results import Lines, Row, Tabular


class Dictionary(Tabular, Struct, frozen=True):
    hash: str  # in hexadecimal; every beacon carries it
    packets: tuple[type[Telemetry | Command], ...]

    def headline(self) -> str:
        return f"{len(self.packets)} packets, with the hash {self.hash}"

    def rows(self) -> list[Row]:
        return [
            {
                "name": kind.__name__,
                "apid": kind.APID,
                "command": issubclass(kind, Command),
                "note": kind.__doc__,
            }
            for kind in self.packets
        ]

    def document(self) -> dict[str, object]:
        pairs = zip(self.rows(), self.packets, strict=True)
        return {"hash": self.hash, "packets": [row | {"fields": layout(k)} for row, k in pairs]}

    def text(self) -> Lines:
        yield from self.markdown().splitlines()

    def markdown(self) -> str:
        """A reference page, with each field's type and unit."""
        return reference_page()

    def xtce(self, bridge: bool = False) -> str:
        """XTCE 1.2, of the packets on the link or, with `bridge`, those of `lookout bridge`."""
        return xtce(bridge)


@public
def dictionary() -> Dictionary:
    """List every telemetry packet and command, with its CCSDS application id.

    Example:
        lookout dictionary --xtce > lookout.xtce.xml

    >>> "Advisory" in [row["name"] for row in groundsim.dictionary().rows()]
    True
    """
    return Dictionary(f"{dictionary_hash():08x}", tuple(PACKETS))

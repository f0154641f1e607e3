"""The dictionary as XTCE 1.2, from which other ground systems can decode and command flight."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from flight import __version__
from flight.interface.dictionary.catalogue import (
    PACKETS,
    TELEMETRY,
    Field,
    Packet,
    dictionary_hash,
    layout,
)
from flight.interface.dictionary.fields import Command
from flight.shell.link.codec import CRC_BYTES, HEADER_BYTES, MAX_PACKET_BYTES

NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
ROOT_CONTAINER = "CCSDSPacket"

# The primary header of CCSDS 133.0-B-2, in bits.
_HEADER = {
    "VERSION": 3, "TYPE": 1, "SEC_HDR_FLG": 1, "PKT_APID": 11,
    "SEQ_FLGS": 2, "SRC_SEQ_CTR": 14, "PKT_LEN": 16,
}  # fmt: skip
_CRC = "CRC-16/CCITT-FALSE of all earlier bytes"


def xtce() -> str:
    """A tuple's elements are named `field_0` on, and a text's size in bytes `field_length`."""
    root = Element("SpaceSystem", name="Lookout", xmlns=NAMESPACE)
    version = f"{__version__}, dictionary {dictionary_hash():08x}"
    _add(root, "Header", version=version, validationStatus="Released")
    _telemetry(_add(root, "TelemetryMetaData"))
    _commands(_add(root, "CommandMetaData"))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _telemetry(parent: Element) -> None:
    types, parameters = _add(parent, "ParameterTypeSet"), _add(parent, "ParameterSet")
    containers = _add(parent, "ContainerSet")

    def declare(entries: Element, name: str, note: str = "") -> None:
        _add(parameters, "Parameter", name=name, parameterTypeRef=name, shortDescription=note)
        _add(entries, "ParameterRefEntry", parameterRef=name)

    base = _add(containers, "SequenceContainer", name=ROOT_CONTAINER, abstract="true")
    entries = _add(base, "EntryList")
    for name, bits in _HEADER.items():
        _integer(types, "Parameter", name, bits)
        declare(entries, name)
    for kind in TELEMETRY:
        container = _add(containers, "SequenceContainer", **_named(kind))
        entries = _add(container, "EntryList")
        for name, note in _field_types(types, "Parameter", kind):
            declare(entries, name, note)
        _integer(types, "Parameter", f"{kind.__name__}_crc", 16)
        declare(entries, f"{kind.__name__}_crc", _CRC)
        base = _add(container, "BaseContainer", containerRef=ROOT_CONTAINER)
        criteria = _add(base, "RestrictionCriteria")
        _add(criteria, "Comparison", parameterRef="PKT_APID", value=kind.APID)


def _commands(parent: Element) -> None:
    types, commands = _add(parent, "ArgumentTypeSet"), _add(parent, "MetaCommandSet")
    leading = {
        "SRC_SEQ_CTR": "The counter, modulo 16384",
        "PKT_LEN": f"The packet's bytes less {HEADER_BYTES + 1}",
        "sent_s": "The ground's time",
        "counter": "Above the beacon's; 0 in a poll",
    }
    for name, bits in (
        ("SRC_SEQ_CTR", 14),
        ("PKT_LEN", 16),
        ("counter", 32),
        ("crc", 8 * CRC_BYTES),
    ):
        _integer(types, "Argument", name, bits)
    _float(types, "Argument", "sent_s")
    for kind in (each for each in PACKETS if issubclass(each, Command)):
        command = _add(commands, "MetaCommand", **_named(kind))
        arguments = _add(command, "ArgumentList")
        entries = _add(
            _add(command, "CommandContainer", name=f"{kind.__name__}_packet"), "EntryList"
        )
        fixed = (0b00011 << 11 | kind.APID) << 2 | 0b11  # a command, with a time, unsegmented
        _add(entries, "FixedValueEntry", name="header", binaryValue=f"{fixed:06X}", sizeInBits=18)
        for name, note in (*leading.items(), *_field_types(types, "Argument", kind), ("crc", _CRC)):
            _add(arguments, "Argument", name=name, argumentTypeRef=name, shortDescription=note)
            _add(entries, "ArgumentRefEntry", argumentRef=name)


def _field_types(types: Element, role: str, kind: type[Packet]) -> list[tuple[str, str]]:
    """Add a type for each value of a packet. Returns their names and notes, in wire order."""
    declared = []
    for field in layout(kind):
        stem = f"{kind.__name__}_{field.name}"
        if field.encoding in ("text", "bytes"):
            _integer(types, role, f"{stem}_length", 16)
            declared.append((f"{stem}_length", "In bytes"))
        for name in [f"{stem}_{index}" for index in range(field.length)] or [stem]:
            _value_type(types, role, name, field)
            declared.append((name, field.note))
    return declared


def _value_type(types: Element, role: str, name: str, field: Field) -> None:
    match field.encoding:
        case "f64":
            _float(types, role, name)
        case "u32":
            _integer(types, role, name, 32)
        case "bool":
            _unsigned(_add(types, f"Boolean{role}Type", name=name), 8)
        case "enum":
            _unsigned(node := _add(types, f"Enumerated{role}Type", name=name), 8)
            choices = _add(node, "EnumerationList")
            for value, choice in enumerate(field.choices):
                _add(choices, "Enumeration", value=value, label=choice)
        case "text":
            node = _add(
                _add(types, f"String{role}Type", name=name), "StringDataEncoding", encoding="UTF-8"
            )
            _sized_by_length(_add(node, "Variable", maxSizeInBits=8 * MAX_PACKET_BYTES), role, name)
        case "bytes":
            node = _add(_add(types, f"Binary{role}Type", name=name), "BinaryDataEncoding")
            _sized_by_length(_add(node, "SizeInBits"), role, name)


def _sized_by_length(parent: Element, role: str, name: str) -> None:
    size = _add(parent, "DynamicValue")
    _add(size, f"{role}InstanceRef", **{f"{role.lower()}Ref": f"{name}_length"})
    _add(size, "LinearAdjustment", slope=8, intercept=0)


def _integer(types: Element, role: str, name: str, bits: int) -> None:
    _unsigned(_add(types, f"Integer{role}Type", name=name, signed="false"), bits)


def _unsigned(node: Element, bits: int) -> None:
    _add(node, "IntegerDataEncoding", sizeInBits=bits, encoding="unsigned")


def _float(types: Element, role: str, name: str) -> None:
    node = _add(types, f"Float{role}Type", name=name, sizeInBits=64)
    _add(node, "FloatDataEncoding", sizeInBits=64, encoding="IEEE754_1985")


def _named(kind: type[Packet]) -> dict[str, str]:
    return {"name": kind.__name__, "shortDescription": kind.__doc__ or ""}


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    given = {key: str(value) for key, value in attributes.items() if value != ""}
    return ElementTree.SubElement(parent, tag, given)

import math
import struct
from pathlib import Path

import pytest
import space_packet_parser
from hypothesis import given
from hypothesis import strategies as st
from space_packet_parser.xtce.validation import validate_xtce

from flight.interface.dictionary.catalogue import PACKETS, TELEMETRY, layout
from flight.interface.dictionary.commands import ApproveBurn, ReportBurn, StageParameters
from flight.interface.dictionary.fields import Command
from flight.shell.link.codec import PacketError, decode, encode_command, encode_telemetry
from groundsim.formats.dictionary.xtce import xtce

VALUES = {
    "f64": st.floats(allow_nan=False, allow_infinity=False),
    "u32": st.integers(0, 2**32 - 1),
    "bool": st.booleans(),
    "text": st.text(max_size=40),
    "bytes": st.binary(max_size=40),
}


def values(field):
    one = st.sampled_from(field.choices) if field.choices else VALUES[field.encoding]
    return st.tuples(*[one] * field.length) if field.length else one


def packets(kinds):
    return st.one_of(st.builds(kind, *map(values, layout(kind))) for kind in kinds)


def encode(packet, count=7):
    return (encode_command if isinstance(packet, Command) else encode_telemetry)(packet, count)


def crc16(data):
    """CCSDS 132.0-B's shift register, bit by bit."""
    register = 0xFFFF
    for bit in "".join(f"{byte:08b}" for byte in data):
        register = (register << 1 & 0xFFFF) ^ (0x1021 * (register >> 15 != int(bit)))
    return register.to_bytes(2)


@given(packets(PACKETS), st.integers(0, 2**32 - 1))
def test_every_packet_comes_back_as_it_went(packet, count):
    decoded = decode(encode(packet, count))
    assert (decoded.packet, decoded.sequence) == (packet, count % 2**14)
    assert decoded.counter == (count if isinstance(packet, Command) else 0)


def test_a_command_has_the_bytes_that_the_standard_gives():
    assert crc16(b"123456789").hex() == "29b1"  # the published check value
    body = bytes.fromhex("1a07 c005 0016") + struct.pack(">dIIBI", 2.5, 5, 3, 0, 0)
    assert encode_command(ApproveBurn(3), 5, 2.5) == body + crc16(body)


@given(packets(PACKETS), st.data())
def test_a_flipped_bit_or_a_cut_is_refused(packet, draw):
    data = bytearray(encode(packet))
    place = draw.draw(st.integers(0, len(data) - 1))
    with pytest.raises(PacketError):
        decode(bytes(data[:place]))
    data[place] ^= 1 << draw.draw(st.integers(0, 7))
    with pytest.raises(PacketError):
        decode(bytes(data))


@given(st.sampled_from(PACKETS), st.binary(max_size=60))
def test_any_body_under_a_good_crc_is_refused_or_read_exactly(kind, body):
    is_command = issubclass(kind, Command)
    data = struct.pack(">HHH", is_command << 12 | 0x800 | kind.APID, 0xC000, len(body) + 1) + body
    try:
        decoded = decode(data + crc16(data))
    except PacketError:
        return
    start = 18 if is_command else 6
    assert encode(decoded.packet)[start:-2] == data[start:]


@pytest.mark.parametrize(
    "command",
    [
        ApproveBurn(-1),
        ApproveBurn(2**32),
        ReportBurn(math.nan, (0, 0, 0)),
        StageParameters("x" * 2**16),
    ],
)
def test_a_value_that_no_packet_can_hold_is_refused(command):
    with pytest.raises(PacketError, match=type(command).__name__):
        encode(command)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    path = tmp_path_factory.mktemp("xtce") / "lookout.xml"
    path.write_text(xtce())
    return path


def test_the_xtce_is_valid_against_the_omg_schema(exported):
    schema = Path(space_packet_parser.__file__).parent / "xtce/schemas/SpaceSystem.xsd"
    assert validate_xtce(
        exported, print_results=False, local_xsd=schema, allow_schema_download=False
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", TELEMETRY)
def test_space_packet_parser_reads_equal_values_from_the_xtce_alone(exported, kind):
    definition = space_packet_parser.load_xtce(exported)

    @given(packets([kind]))
    def check(packet):
        data = encode(packet)
        read = definition.parse_bytes(data)
        assert (read["PKT_APID"], read["SRC_SEQ_CTR"]) == (kind.APID, 7)
        assert read[f"{kind.__name__}_crc"] == int.from_bytes(data[-2:])
        for field in layout(kind):
            name = f"{kind.__name__}_{field.name}"
            value = tuple(read[f"{name}_{i}"] for i in range(field.length)) or read[name]
            assert value == getattr(packet, field.name)

    check()

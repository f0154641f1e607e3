"""The bridge's packets and their XTCE, read by space-packet-parser and astropy."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
import space_packet_parser
from astropy.time import TimeDelta
from hypothesis import given, settings
from space_packet_parser.xtce.validation import validate_xtce

import groundsim
from flight.common.errors import InputError
from flight.interface.dictionary.catalogue import COMMANDS, TELEMETRY, layout
from flight.shell.link import codec
from groundsim.formats.dictionary import plain_packets
from groundsim.formats.dictionary.xtce import NAMESPACE, xtce
from tests.astropy_time import Time
from tests.flight.shell.link.test_codec import crc16, packets


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return groundsim.yamcs(tmp_path_factory.mktemp("yamcs")).folder / "mdb" / "lookout.xml"


def test_it_is_valid_against_the_omg_schema(exported):
    schema = Path(space_packet_parser.__file__).parent / "xtce/schemas/SpaceSystem.xsd"
    assert validate_xtce(
        exported, print_results=False, local_xsd=schema, allow_schema_download=False
    )


def test_a_configuration_is_never_overwritten(exported):
    with pytest.raises(InputError, match="holds something already"):
        groundsim.yamcs(exported.parent.parent)


@pytest.mark.parametrize("kind", TELEMETRY)
def test_it_alone_gives_every_value_of_the_bridges_telemetry(exported, kind):
    definition = space_packet_parser.load_xtce(exported)

    @settings(max_examples=5)
    @given(packets([kind]))
    def check(packet):
        data = plain_packets.encode_telemetry(packet, 7)
        read = definition.parse_bytes(data)
        assert (read["PKT_LEN"], data[-2:]) == (len(data) - 7, crc16(data[:-2]))
        for field in layout(kind):
            name = f"{kind.__name__}_{field.name}"
            value = tuple(read[f"{name}_{i}"] for i in range(field.length)) or read[name]
            assert value == getattr(packet, field.name)

    check()


@pytest.mark.parametrize("utc", ["2016-12-30T12:00:00.250", "2017-01-01T00:00:00.125"])
def test_the_time_code_counts_tai_from_1958_on_both_sides_of_a_leap_second(utc):
    code = plain_packets.time_code(Time(utc).unix)
    assert f"{code[0]:08b}" == "0" + "001" + "11" + "11"  # CCSDS 301.0-B-4, 3.2.2
    since = TimeDelta(int.from_bytes(code[1:]) / 2**24, format="sec")
    assert (Time("1958-01-01", scale="tai") + since).utc.isot == utc


@pytest.mark.parametrize("bridge", [False, True])
def test_header_arguments_have_defaults_and_a_fixed_length_is_right(bridge):
    root = ElementTree.fromstring(xtce(bridge))

    @settings(max_examples=40)
    @given(packets(COMMANDS))
    def check(command):
        name = type(command).__name__
        found = root.iterfind(f".//MetaCommand[@name='{name}']//Argument", {"": NAMESPACE})
        defaults = {each.get("name"): each.get("initialValue") for each in found}
        assert all(value or key.startswith(f"{name}_") for key, value in defaults.items())
        values = [getattr(command, field.name) for field in layout(type(command))]
        text_bytes = sum(len(each.encode()) for each in values if type(each) is str)
        assert int(defaults["PKT_LEN"]) + text_bytes == len(codec.encode_command(command, 1)) - 7

    check()

import pytest

from flight.common.errors import InputError
from flight.common.files import read_text


def test_one_stray_byte_spoils_no_other_name(tmp_path):
    (tmp_path / "names").write_bytes("Türksat\n".encode() + "Météosat\n".encode("cp1252"))
    assert read_text(tmp_path / "names") == "Türksat\nMétéosat\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"x" * 101, "larger than"),
        (b"PK\3\4\0" + b"x" * 50, "not a text file"),
        (b"\xff\xfex", "utf-16"),
    ],
)
def test_what_is_not_text_is_refused_by_name(tmp_path, data, message):
    (tmp_path / "mine").write_bytes(data)
    with pytest.raises(InputError, match=f"mine: .*{message}"):
        read_text(tmp_path / "mine", max_bytes=100)

import pytest
import zmq.auth

from flight.common.errors import InputError
from flight.shell.link.security import (
    bus_beside,
    checked_address,
    load_client_keys,
    load_server_keys,
    make_keys,
)


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]", "eth0", "192.0.2.1", "127.0.0.1.invalid"])
def test_only_loopback_goes_without_keys(host):
    with pytest.raises(InputError, match="needs CURVE"):
        checked_address(f"tcp://{host}:5810", has_keys=False)
    assert checked_address(f"{host}:5810", has_keys=True) == f"tcp://{host}:5810"


def test_addresses_as_people_write_them():
    assert checked_address(" LocalHost:7 ", has_keys=False) == "tcp://127.0.0.1:7"
    assert checked_address("tcp://[::1]:7", has_keys=False) == "tcp://[::1]:7"
    assert [bus_beside(f"localhost:{port}")[-2:] for port in (0, 7)] == [":0", ":8"]
    for wrong in ("localhost", "udp://localhost:7", "localhost:65536", "localhost:1;localhost:2"):
        with pytest.raises(InputError, match="not an address"):
            checked_address(wrong, has_keys=True)


def test_keys_are_zeromqs_own_kind_private_and_never_overwritten(tmp_path):
    public, secret = make_keys(tmp_path / "ground")
    theirs = zmq.auth.load_certificate(secret)
    assert secret.stat().st_mode & 0o077 == 0
    assert load_server_keys(secret, [tmp_path]).allowed == {theirs[0]}
    with pytest.raises(InputError, match="never overwritten"):
        make_keys(tmp_path / "ground")

    secret.write_bytes(secret.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert load_client_keys(secret, public).secret == theirs[1]
    with pytest.raises(InputError, match="holds no secret key"):
        load_client_keys(public, public)
    with pytest.raises(InputError, match="allow-list is empty"):
        load_server_keys(secret, [])

"""The `board` fixture. In conftest.py: pytest_plugins = ["hil.pytest_plugin"]"""

import re
from collections.abc import Iterator

import pytest

from flight.common.errors import InputError
from groundsim.station.runner import Flight
from hil.acceptance.rehearsal import Rehearsal
from hil.boards.board import Board
from hil.boards.board_flight import borrowed_flight
from hil.boards.spec import load_board
from hil.common.errors import ReleaseError


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("lookout").addoption
    add("--board", action="append", help="a board's name or file; repeat for more (default: local)")
    add("--board-set", action="append", default=[], metavar="KEY=VALUE", help="change a board key")
    add("--board-erase", action="store_true", help="use a board even if its flight is in service")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "board_flight" in metafunc.fixturenames:
        names = metafunc.config.getoption("--board") or ["local"]
        metafunc.parametrize("board_flight", names, indirect=True, scope="session")


@pytest.fixture(scope="session")
def board_flight(request: pytest.FixtureRequest) -> Iterator[Flight]:
    """Flight on one of the boards named, deployed once for all the tests."""
    try:
        spec = load_board(request.param, request.config.getoption("--board-set"))
        erase = request.config.getoption("--board-erase")
        with Board(spec) as opened, borrowed_flight(opened, erase=erase) as flight:
            yield flight
    except (InputError, ReleaseError) as error:
        said = re.sub(r"(?<= )--(set|erase)\b", r"--board-\1", str(error))  # as pytest takes them
        raise pytest.fail.Exception(said, pytrace=False) from None


@pytest.fixture
def board(board_flight: Flight, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Rehearsal]:
    """A flight that knows nothing, at the start of the board-check scenario."""
    with Rehearsal(board_flight, tmp_path_factory.mktemp("board")) as rehearsal:
        rehearsal.begin()
        yield rehearsal

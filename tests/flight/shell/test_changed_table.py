"""A restart with a changed parameter table, while `clear` stands."""

import shutil
from contextlib import closing

import zmq
from msgspec.structs import replace

from flight.core.parameters import DEFAULT_CAMERAS
from flight.interface.dictionary.navigation import SKY, Level
from flight.interface.inputs import Cycle, Observation, View
from flight.shell.link.downlink import Downlink
from flight.shell.recovery import StateFolder
from flight.shell.runtime import Shell
from groundsim import replay
from tests.flight.core.bench import CADENCE_S, START_S, TABLE, Bench


def test_the_advisory_that_new_cameras_cause_is_kept_for_the_ground(tmp_path):
    world, table = Bench("apart"), replace(TABLE, cameras=DEFAULT_CAMERAS)

    def fly(shell, cycles):
        views = tuple(View(camera, 0.5, "sky") for camera in range(16))
        for cycle in cycles:
            bus = world.bus(START_S + CADENCE_S * cycle)
            shell.cycle(cycle + 1, Cycle(bus), 0.0, Observation(bus, views), {})

    with zmq.Context() as context, context.socket(zmq.ROUTER) as link:
        with closing(Shell(StateFolder(tmp_path / "first"), table, Downlink(link))) as shell:
            fly(shell, range(50))
            assert shell.core.state.advisories.level(SKY) is Level.CLEAR
        state = shutil.copytree(tmp_path / "first", tmp_path / "second")  # the first is locked
        changed = replace(table, cameras=table.cameras[::-1])
        with closing(Shell(StateFolder(state), changed, Downlink(link))) as shell:
            assert shell.saved.store.advisories[-1].level is Level.UNKNOWN
            fly(shell, range(50, 52))
            numbers = [each.number for each in shell.saved.store.advisories]
            assert numbers == list(range(1, shell.core.state.advisories.last_number + 1))
    assert replay(state / "logs").identical

import contextlib
import shutil
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from flight.interface.inputs import Cycle
from flight.shell import checkpoint
from flight.shell.saved import load
from flight.shell.silence import Instant
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.simulator import Simulator
from groundsim.simulation.world.scenario import load_scenario
from groundsim.station.ground import Ground
from groundsim.station.runner import LocalFlight
from tests.conftest import ROOT
from tests.flight.shell.spacecraft import Spacecraft, put_in_service


@contextlib.contextmanager
def running(state, **options):
    with (
        LocalFlight(state, **options) as flight,
        Bench(flight) as bench,
        Ground(flight.address.link, flight.address.keys) as ground,
    ):
        yield SimpleNamespace(flight=flight, bench=bench, ground=ground, state=state)


@pytest.fixture
def start():
    """`start(state_folder, **options)` runs a flight process, with a bench and a ground station."""
    with contextlib.ExitStack() as stack:
        yield lambda state, **options: stack.enter_context(running(state, **options))


@pytest.fixture(scope="session")
def alert(tmp_path_factory):
    """Flight's state as it proposes a burn that nobody has heard of, and the cycles to come."""
    state = tmp_path_factory.mktemp("alert")
    scenario = load_scenario(ROOT / "tests/end_to_end/imminent.toml")
    simulator = Simulator(scenario)
    times_s = iter(simulator.times_s)
    with running(state) as run:
        run.bench.begin(scenario.parameters(), scenario.start_s)
        while not any(b'"level":"avoid"' in each.data for each in run.bench.journal):
            run.bench.cycle(simulator.cycle(next(times_s), run.bench.requests))
    put_in_service(state)
    later = [simulator.world.bus_state(simulator.world.scene(time_s)) for time_s in times_s]
    return SimpleNamespace(state=state, dark_cycles=[Cycle(bus) for bus in later])


def fresh_copy(state, to):
    """As if its last cycle had just come, however long ago the shared fixture was made."""
    shutil.copytree(state, to)
    saved = load(to / "checkpoint").saved
    checkpoint.save(to / "checkpoint", replace(saved, last_cycle=Instant.now()))
    return to


@pytest.fixture
def alert_state(alert, tmp_path):
    return fresh_copy(alert.state, tmp_path / "state")


@pytest.fixture
def launch(tmp_path):
    """`launch(**options)` gives a `Spacecraft` whose flight process is running."""
    with contextlib.ExitStack() as stack:

        def launched(**options):
            craft = Spacecraft(tmp_path / "state", **options).start()
            stack.callback(craft.stop)
            return craft

        yield launched


@pytest.fixture(scope="session")
def proposed(tmp_path_factory):
    craft = Spacecraft(tmp_path_factory.mktemp("proposed")).start()
    try:
        craft.proposal = craft.until_proposal()
    finally:
        craft.stop()
    return craft


@pytest.fixture
def craft(proposed, launch, tmp_path):
    """A spacecraft in service, whose flight has just made `craft.proposal`."""
    fresh_copy(proposed.state, tmp_path / "state")
    craft = launch()
    for name in ("time_s", "hit_s", "token", "proposal"):
        setattr(craft, name, getattr(proposed, name))
    return craft

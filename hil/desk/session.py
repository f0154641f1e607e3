"""`lookout-hil desk`: flight on a board watches a model, with the harness as its spacecraft."""

import contextlib
import itertools
import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec import Struct, structs

from flight.common import settings
from flight.core.parameters import Parameters
from flight.interface.camera import Camera
from flight.interface.dictionary.commands import SendFrame
from flight.interface.inputs import Cycle
from flight.shell.cameras.rig import order
from flight.shell.cameras.tap import Taken
from groundsim.cli.output import progress, tell
from groundsim.formats.calibration import Calibration
from groundsim.review.log.records import Note
from groundsim.review.report import write_report
from groundsim.simulation.closed_loop.bench import Bench
from groundsim.simulation.closed_loop.run import LOG, REPORT, claimed_folder
from groundsim.station.ground import Ground, LinkError
from groundsim.station.logbook import Logbook
from groundsim.station.runner import Flight, FlightLostError
from groundsim.station.signals import handled
from hil.boards.board import Board
from hil.boards.board_flight import BoardFlight
from hil.boards.camera import CameraTap, on_board
from hil.boards.preflight import require_fit
from hil.boards.spec import BoardSpec
from hil.desk import readings, stand_in
from hil.desk.display import Display
from hil.desk.page import Page
from hil.desk.readings import Reading


class Setup(Struct, frozen=True):
    source: str
    calibration: Calibration
    size_m: float  # the model's largest dimension
    scale: float  # of lengths: what the model stands for, over what it is
    frames: int | None  # None for all of a recording, or until Ctrl-C
    exposure_s: float | None  # None to suit the room
    interval_s: float  # the least between frames
    speed: float  # of flight's clock
    record_frames: bool
    port: int
    wait_s: float  # for a browser, before the first frame


class DeskResult(Struct, frozen=True):
    log: Path
    report: Path
    frames: int  # that the camera gave
    sightings: list[Reading]  # one for each frame that showed the model


def run_desk(spec: BoardSpec, setup: Setup, out: Path | None) -> DeskResult:
    """Ctrl-C ends it in good order. Afterwards the board's own flight is as it was before."""
    source = on_board(spec, setup.source)
    spec = structs.replace(spec, cameras=(f"0={source}",))
    with Page("desk.html", setup.port) as page:
        tell(f"Watch at {page.url}")
        try:
            result = _run(spec, setup, source, page, out)
        except BaseException as error:
            page.finish(str(error) or "it was interrupted")
            raise
        page.finish(report=result.report)
    return result


def _run(spec: BoardSpec, setup: Setup, source: str, page: Page, out: Path | None) -> DeskResult:
    with Board(spec) as board:
        require_fit(board)
        release = board.install()
        with board.set_aside():
            camera, sample = _meet_camera(board, release, source, setup.calibration)
            frames = min(filter(None, (setup.frames, sample.frames)), default=None)
            setup = structs.replace(setup, frames=frames)
            tell(f"Starting flight on {spec.name}.")
            board.activate(release)
            board.prove_link()
            size_m, cadence_s = setup.size_m * setup.scale, max(setup.interval_s * setup.speed, 1.0)
            noise = sample.least_noise / sample.full_scale
            table = stand_in.desk_parameters(board.parameters(), camera, size_m, cadence_s, noise)
            display = Display(
                page, table.cameras[0], setup.size_m, setup.scale, bool(sample.frames)
            )
            if setup.wait_s and not page.await_browser(0):
                tell(f"Waiting up to {setup.wait_s:g} s for a browser to open {page.url}")
                page.await_browser(setup.wait_s)
            with claimed_folder(f"desk-{spec.name}", out) as folder:
                _watch(BoardFlight(board), table, setup, display, folder / LOG)
    report = write_report(folder / LOG, folder / REPORT, sections=[display.section()])
    return DeskResult(folder / LOG, report, display.frames, display.readings)


def _meet_camera(
    board: Board, release: str, source: str, calibration: Calibration
) -> tuple[Camera, Taken]:
    """The calibration, with the size and depth of a real frame; and what else that showed."""
    with CameraTap(board, release, source) as tap:
        wished = structs.replace(calibration.camera, bits=calibration.bits or 16)
        taken, _ = tap.take(wished, readings.FIRST_EXPOSURE_S, count=True)
    camera = calibration.camera_for(taken.width_px, taken.height_px, source)
    camera = structs.replace(camera, bits=max(taken.full_scale.bit_length(), 8))
    tell(f"{source}: {taken.width_px} x {taken.height_px} pixels of {camera.bits} bits.")
    return settings.convert(settings.to_table(camera), Camera, source), taken


def _watch(flight: Flight, table: Parameters, setup: Setup, display: Display, path: Path) -> None:
    start_s, started_s = time.time(), time.monotonic()
    longitude_deg = stand_in.darkest_longitude_deg(start_s)
    exposure_s = setup.exposure_s or readings.FIRST_EXPOSURE_S
    with (
        Bench(flight) as bench,
        Logbook(path, start_s) as log,
        _frame_orders(flight, setup.record_frames) as order_whole_frame,
        _interruption() as interrupted,
        progress("Frames") as advance,
    ):
        bench.begin(table, start_s, erase=True)  # the board's own state is set aside
        log.add(*display.take(bench.journal))
        for number in range(1, setup.frames + 1) if setup.frames else itertools.count(1):
            bench.journal, now_s = [], time.monotonic()
            log.time_s = time_s = start_s + setup.speed * (now_s - started_s)
            order_whole_frame()
            try:
                bus = stand_in.bus_at(time_s, longitude_deg)
                bench.cycle(Cycle(bus, (order(0, time_s, exposure_s),)))
            except FlightLostError as error:
                log.add(Note(time_s, "stopped", str(error)))
                raise
            log.add(*(Note(time_s, "restart", text) for text in bench.restarts))
            bench.restarts = []
            log.add(*display.take(bench.journal))
            log.commit()
            if display.shown and not (setup.exposure_s or display.is_recording):
                exposure_s = readings.next_exposure_s(display.shown, display.camera.min_exposure_s)
            if setup.frames:
                advance(number, setup.frames)
            if interrupted.wait(now_s + setup.interval_s - time.monotonic()):
                break


@contextlib.contextmanager
def _frame_orders(flight: Flight, wanted: bool) -> Iterator[Callable[[], None]]:
    """Yield a function that has flight send down its next frame, if whole frames are wanted."""
    if not wanted:
        yield lambda: None
        return

    def ask() -> None:
        with contextlib.suppress(LinkError):  # the bench will find out what has become of flight
            ground.send(SendFrame(0))
        ground.receive()  # the journal brings the same

    with Ground(flight.address.link, flight.address.keys) as ground:
        yield ask


@contextlib.contextmanager
def _interruption() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so that the cycle ends. A second one is as usual."""
    event = threading.Event()

    def handle(*_: object) -> None:
        if event.is_set():
            raise KeyboardInterrupt
        event.set()

    with handled(handle, signal.SIGINT, signal.SIGTERM):
        yield event

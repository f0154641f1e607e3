"""`lookout-hil screen`: a scenario flown through a screen and the board's camera, and judged."""

import contextlib
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from msgspec import Struct, structs

from flight.interface.camera import Camera
from flight.interface.dictionary.navigation import Advisory, Level
from flight.interface.inputs import Observation, Sighting
from groundsim.formats.truth import TrueOutcome
from groundsim.review.log.history import History
from groundsim.review.log.reader import Log
from groundsim.review.scoring.scores import Scorer, score_log
from groundsim.simulation.closed_loop.loop import Options
from groundsim.simulation.world.scenario import Scenario
from hil.acceptance.run import Stage, Verdict, run_acceptance
from hil.boards.board import Board
from hil.boards.camera import CameraTap, on_board
from hil.boards.preflight import require_fit
from hil.boards.spec import BoardSpec
from hil.common.checks import Check, at_most
from hil.desk.page import Page
from hil.desk.registration import MAX_RMS_PX
from hil.desk.screen import Screen

LEAST_SHARE = 0.8  # of what the host's perfect frames give
BEARING_PX = 0.5  # of the scenario's camera, in the median
SAME_OBJECT_PX = 5.0


class Rigging(Struct, frozen=True):
    source: str
    size_px: tuple[int, int]  # asked of the camera, which gives the nearest that it has
    settle_s: float  # from when the browser has drawn a picture until the screen shows it
    record_frames: bool
    port: int


def run_screen(spec: BoardSpec, scenario: Scenario, rigging: Rigging, out: Path | None) -> Verdict:
    # They never pass a lens, which is how flight knows them; and the real sensor has its own.
    optics = structs.replace(
        scenario.optics, hot_pixel_fraction=0.0, cosmic_rays_per_s=0.0, raw=False
    )
    scenario = structs.replace(scenario, optics=optics)
    stage = partial(_staged, scenario=scenario, rigging=rigging)
    # The stage sets the board's own state aside, and puts it back.
    return run_acceptance(structs.replace(spec, cameras=()), scenario, out, erase=True, stage=stage)


@contextlib.contextmanager
def _staged(board: Board, scenario: Scenario, rigging: Rigging) -> Iterator[Stage]:
    require_fit(board)
    source, cameras = on_board(board.spec, rigging.source), scenario.flight.cameras
    with Page("screen.html", rigging.port) as page:
        release = board.install()
        with board.set_aside(), CameraTap(board, release, source) as tap:
            try:
                wished = Camera(width_px=rigging.size_px[0], height_px=rigging.size_px[1], bits=16)
                screen = Screen(page, tap, wished, rigging.settle_s)
                through = partial(screen.through, cameras=cameras)
                options = Options(record_frames=rigging.record_frames, through=through)
                yield Stage(options, partial(_compare, screen, scenario))
            finally:
                page.publish(finished=True)


def _compare(screen: Screen, scenario: Scenario, log: Log, host: Log) -> list[Check]:
    """Real light cannot give the host's figures, but it must give the host's decisions."""
    geometry, cameras = screen.geometry, scenario.flight.cameras
    sampling = min(screen.sampling(camera) for camera in cameras)
    burns = [len(each.of(TrueOutcome)[-1].burns) for each in (log, host)]
    levels = [_gravest(each) for each in (log, host)]
    tracking = (score_log(History(log)) or Scorer()).result()
    starry = [
        sum(view.stars > 0 for seen in each.of(Observation) for view in seen.views)
        for each in (log, host)
    ]
    return [
        at_most(f"screen's fit, {geometry.corners} corners", geometry.rms_px, MAX_RMS_PX, "px"),
        Check("real pixels to a frame's", f"{sampling:.2f}", value=sampling),
        _at_least("frames with stars matched", *starry),
        *_sightings(log, host, cameras),
        Check("gravest level", levels[0], levels[1], levels[0] == levels[1]),
        Check("burns flown", str(burns[0]), str(burns[1]), burns[0] == burns[1]),
        at_most("cycles lost and clear", tracking.lost_and_clear or 0, 0),
    ]


def _gravest(log: Log) -> str:
    levels = (each.level for each in log.of(Advisory) if each.track)
    return str(max(levels, key=lambda level: level.rank, default=Level.CLEAR))


def _at_least(name: str, found: int, on_host: int) -> Check:
    wanted = f">= {LEAST_SHARE:.0%} of the host's {on_host}"
    return Check(name, str(found), wanted, found >= LEAST_SHARE * on_host if on_host else None)


def _sightings(log: Log, host: Log, cameras: tuple[Camera, ...]) -> list[Check]:
    """Until the first burn, after which the two runs have different skies."""
    flown = (burn.time_s for each in (log, host) for burn in each.of(TrueOutcome)[-1].burns)
    until_s, ours = min(flown, default=np.inf), dict(log.timed(Observation))
    errors_px = [
        cameras[ideal.camera].focal_px * _nearest_rad(ideal, ours[time_s])
        for time_s, seen in host.timed(Observation)
        if time_s < until_s and time_s in ours
        for ideal in seen.sightings
    ]
    matched_px = [each for each in errors_px if each < SAME_OBJECT_PX]
    checks = [_at_least("sightings", len(matched_px), len(errors_px))]
    if matched_px:
        name = "bearings against the host, median"
        checks.append(at_most(name, float(np.median(matched_px)), BEARING_PX, "px"))
    return checks


def _nearest_rad(ideal: Sighting, seen: Observation) -> float:
    chords = (math.dist(ideal.direction_rtn, each.direction_rtn) for each in seen.sightings)
    return min(chords, default=math.inf)

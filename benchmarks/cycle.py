"""A full cycle on the `local` board: one 2028 x 1520 frame and six tracks, on one core.

The peers share the run: OpenCV alone, thresholding and labelling the same frames; and ZeroMQ alone,
carrying a frame over loopback, with the encryption that a board's bus has and without it.
Flight's own bus is timed without keys too, as a program on the same board would use it.
"""

import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
import zmq
from msgspec.structs import replace

from flight.interface.camera import Camera
from flight.interface.inputs import Cycle
from groundsim.cli.output import print_table
from groundsim.station.runner import LocalFlight
from hil.acceptance import stages
from hil.boards.board import Board
from hil.boards.board_flight import borrowed_flight
from hil.boards.spec import load_board

CYCLES = 200
OF_PEER, OF_MEDIAN = 0.6, 2.0  # the targets: for the median, and for the 99th percentile


def label_with_opencv(cycle: Cycle) -> float:
    pixels = cycle.frames[0].pixels
    started_s = time.perf_counter()
    mean, sigma = cv2.meanStdDev(pixels)
    cv2.connectedComponentsWithStats((pixels > int(mean.item() + 5 * sigma.item())).view(np.uint8))
    return 1e3 * (time.perf_counter() - started_s)


def carry_with_zeromq(encrypted: bool) -> stages.Stage:
    frame, times_ms = np.ones((Camera().height_px, Camera().width_px), np.uint16), []
    with zmq.Context() as context, context.socket(zmq.REP) as far, context.socket(zmq.REQ) as near:
        if encrypted:
            near.curve_serverkey, far.curve_secretkey = zmq.curve_keypair()
            near.curve_publickey, near.curve_secretkey = zmq.curve_keypair()
            far.curve_server = True
        near.connect(f"tcp://127.0.0.1:{far.bind_to_random_port('tcp://127.0.0.1')}")
        for _ in range(CYCLES + 1):
            started_s = time.perf_counter()
            near.send(frame.data, copy=False)
            far.recv(copy=False)
            far.send(b"")
            near.recv()
            times_ms.append(1e3 * (time.perf_counter() - started_s))
    return stages.Stage.of("encrypted" if encrypted else "plain", "peer: ZeroMQ", times_ms[1:])


def main() -> None:
    cv2.setNumThreads(1)
    peer_ms: dict[str, list[float]] = {stages.STARS: [], stages.SHORT: []}
    with (
        tempfile.TemporaryDirectory() as folder,
        Board(load_board("local", [f"folder={folder}"])) as board,
        borrowed_flight(board) as flight,
    ):
        timed = stages.time_cycles(
            flight,
            CYCLES,
            list(peer_ms),
            lambda load, c: peer_ms[load].append(label_with_opencv(c)),
        )
    ours = stages.summarise(timed)
    with tempfile.TemporaryDirectory() as folder, LocalFlight(Path(folder)) as beside:
        plain = stages.summarise(stages.time_cycles(beside, CYCLES, [stages.STARS]))
    ours += [
        replace(each, load="star frame, no keys") for each in plain if each.stage == stages.BUS
    ]
    peers = [stages.Stage.of(load, "peer: OpenCV labelling", peer_ms[load]) for load in peer_ms]
    carried = map(carry_with_zeromq, (True, False))
    print_table(stages.HEADINGS, [each.row for each in (*ours, *peers, *carried)])
    print()
    for full, peer in zip((each for each in ours if each.stage == stages.FULL), peers, strict=True):
        print(
            f"Full cycle, {full.load}: {full.p50_ms / peer.p50_ms:.2f} times the peer (target "
            f"{OF_PEER}); p99 {full.p99_ms / full.p50_ms:.2f} medians (target {OF_MEDIAN})."
        )


if __name__ == "__main__":
    main()

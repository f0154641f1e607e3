"""Fly lookout-flight against Basilisk: python examples/basilisk/fly.py [SEED ...]

Basilisk moves and points both satellites. Flight gets bearings and sizes over the sensor interface,
an operator approves its burn over the link, and Basilisk flies that. Prints a line of JSON a seed.
It needs the `bsk` package. docs/integration.md has the models.
"""

import argparse
import json
import secrets
import tempfile
from pathlib import Path

import msgpack
import numpy as np
import zmq
from cameras import Cameras
from encounter import HIT_S, collision_course

from flight import Advisory, ApproveBurn, Level, Parameters, TrackReport
from groundsim import Ground, LocalFlight

CADENCE_S, END_S = 1800, HIT_S + 30 * 3600  # past the next revolution's approach too
WEEK_S = 7 * 86400
THINKING_S = 3600  # the operator's
SIGMA_THRUST_FRACTION = 0.02
CHI_SQUARE_95 = 7.815  # with three degrees of freedom


def ask(socket, **request):
    socket.send(msgpack.packb({"version": 1, "token": 1 + secrets.randbits(48), **request}))
    reply = msgpack.unpackb(socket.recv())
    if reply["error"] or reply["warnings"]:
        raise SystemExit(f"flight says: {reply['error'] or reply['warnings']}")
    return reply["requests"]


def score(report, true_rtn_m):
    """The error over the range, and whether the stated 95 % ellipsoid holds it."""
    lower = np.zeros((3, 3))
    lower[np.tril_indices(3)] = report.covariance_rtn_m2
    error_m = true_rtn_m - report.position_rtn_m
    chi_square = error_m @ np.linalg.solve(lower + np.tril(lower, -1).T, error_m)
    return np.linalg.norm(error_m) / np.linalg.norm(true_rtn_m), chi_square < CHI_SQUARE_95


def fly(seed, model, socket, ground):
    world, miss_without_burn_m = collision_course(seed)
    cameras = Cameras(Parameters().cameras, seed)
    thrust = 1 + np.random.default_rng([seed, 2]).normal(0, SIGMA_THRUST_FRACTION)
    table = json.dumps({"cadence_s": CADENCE_S, "filter": {"model": model}}).encode()
    requests = ask(socket, begin={"time_s": world.time_s, "parameters": table})
    ground.sync()
    ground.receive()  # whatever the last seed left
    proposed_s, approved, scores, burns_mps, warned_s = {}, set(), [], [], []
    fired = set()

    for elapsed_s in range(0, END_S + 1, CADENCE_S):
        burn = requests["burn"]
        if burn and burn["plan"] not in fired and burn["time_s"] <= world.start_s + elapsed_s:
            fired.add(burn["plan"])  # a plan's number is never used again, so each is flown once
            world.burn(burn["time_s"], thrust * np.array(burn["dv_rtn_mps"]))
            burns_mps.append(float(np.linalg.norm(burn["dv_rtn_mps"])))
        world.advance(elapsed_s)
        requests = ask(socket, observation=cameras.observe(world, requests["exposures"]))
        ground.sync()
        for packet in ground.receive():
            if isinstance(packet, TrackReport):
                scores.append(score(packet, world.relative_rtn()[:3]))
            elif isinstance(packet, Advisory) and packet.level is Level.AVOID:
                warned_s.append(elapsed_s)
                proposed_s.setdefault(packet.plan, elapsed_s)
        plan = max(proposed_s, default=0)
        if plan and plan not in approved and elapsed_s >= proposed_s[plan] + THINKING_S:
            approved.add(plan)
            ground.send(ApproveBurn(plan))

    miss_m = world.least_distance_m()
    world.advance(HIT_S + WEEK_S)  # with flight off, to see whether the hit was only put off
    errors, inside = np.reshape(scores, (-1, 2)).T
    return {
        "seed": seed,
        "miss_without_burn_m": round(miss_without_burn_m, 1),
        "miss_m": round(miss_m, 1),
        "miss_in_week_m": round(world.least_distance_m(), 1),
        "warning_h": (HIT_S - warned_s[0]) / 3600 if warned_s else None,
        "dv_mps": [round(each, 5) for each in burns_mps],
        "reports": len(inside),
        "inside_95": int(sum(inside)),
        "median_error_fraction": round(float(np.median(errors)), 3) if scores else None,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[1], metavar="SEED")
    parser.add_argument("--model", choices=["full", "cw"], default="full", help="flight's filter")
    parser.add_argument("--state", type=Path, metavar="DIR", help="keep flight's logs here")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalFlight(options.state or Path(scratch)) as flight,
        Ground(flight.address.link, patience_s=60) as ground,
        zmq.Context.instance().socket(zmq.DEALER) as socket,
    ):
        socket.rcvtimeo, socket.linger = 120_000, 0
        socket.connect(flight.address.bus)
        for seed in options.seeds:
            print(json.dumps(fly(seed, options.model, socket, ground)), flush=True)


if __name__ == "__main__":
    main()

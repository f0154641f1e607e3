"""Drive lookout-flight with bearings and sizes, by docs/sensor-interface.md and nothing else."""

import json
import math
import subprocess

import msgpack
import zmq

RADIUS_M, RATE_RADPS = 42_164_695.0, 7.2921159e-5  # the geostationary orbit
HIT_S = 1_800_000_000.0  # UTC seconds since 1970


def observation(time_s):
    """We are on station. A neighbour 35 m across swings up from astern, and hits us at HIT_S."""
    angle = RATE_RADPS * (time_s - HIT_S)
    x, y = RADIUS_M * math.cos(angle), RADIUS_M * math.sin(angle)
    bus = {
        "time_s": time_s,
        "position_eci_m": [x, y, 0],
        "velocity_eci_mps": [-RATE_RADPS * y, RATE_RADPS * x, 0],
        "body_to_eci_xyzw": [0, 0, math.sin(angle / 2), math.cos(angle / 2)],
    }
    radial_m = 4000 * math.sin(angle) + 320 * (math.cos(angle) - 1)
    along_m = 8000 * (math.cos(angle) - 1) + 480 * angle - 640 * math.sin(angle)
    range_m = math.hypot(radial_m, along_m)
    sighting = {"camera": 0, "direction_rtn": [radial_m / range_m, along_m / range_m, 0]}
    sighting |= {"sigma_bearing_rad": 1e-3, "size_rad": 35 / range_m, "sigma_size_fraction": 0.05}
    view = {"camera": 0, "exposure_s": 0.5, "condition": "sky"}
    return {"bus": bus, "views": [view], "sightings": [sighting]}


command = ["lookout-flight", "--link", "127.0.0.1:0", "--exit-with-stdin"]
with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as flight:
    socket = zmq.Context.instance().socket(zmq.DEALER)
    socket.rcvtimeo, socket.linger = 60_000, 0
    socket.connect(json.loads(flight.stdout.readline())["bus"])
    begin = {"time_s": HIT_S - 60 * 3600, "parameters": b'{"cadence_s": 3600}'}
    request = {"begin": begin, "mirror": {}}
    for token, hour in enumerate(range(-60, -12), start=1):
        request |= {"version": 1, "token": token, "observation": observation(HIT_S + 3600 * hour)}
        socket.send(msgpack.packb(request))
        reply = msgpack.unpackb(socket.recv())
        if reply["error"] or reply["warnings"]:
            raise SystemExit(reply["error"] or reply["warnings"][0])
        for _, (topic, data) in reply["entries"]:
            if topic == "/telemetry/advisory":
                print("{} h, track {track}, {level}: {reason}".format(hour, **json.loads(data)))
        request = {"mirror": {"series": reply["series"], "have": reply["entries"][-1][0]}}

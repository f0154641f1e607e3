"""A real flight process in service: its client knows only docs/sensor-interface.md."""

import json
import math
import resource
import subprocess
import sys
import time

import msgspec
import zmq
from msgspec.structs import astuple, replace

import groundsim
from flight.interface.dictionary.events import Event
from flight.shell import checkpoint
from flight.shell.origin import Origin
from flight.shell.saved import load
from flight.shell.silence import Instant

RADIUS_M, RATE_RADPS = 42_164_695.0, 7.2921159e-5
HOUR_S = 3600.0
START_S = 1_767_225_600.0  # 1 January 2026
PROGRAM = sys.executable, "-m", "flight.process", "--exit-with-stdin"


def put_in_service(state):
    """Make a stopped simulation's state folder into a spacecraft's, with its table commanded."""
    saved = load(state / "checkpoint").saved
    saved = replace(saved, origin=Origin.SERVICE, borrowed_table=False)
    checkpoint.save(state / "checkpoint", saved)


def observation(time_s, hit_s):
    """Every camera sees the sky. Unless `hit_s` is None, a neighbour will hit us then."""
    angle = RATE_RADPS * (time_s - (hit_s or 0))
    x, y = RADIUS_M * math.cos(angle), RADIUS_M * math.sin(angle)
    bus = {
        "time_s": time_s,
        "position_eci_m": [x, y, 0],
        "velocity_eci_mps": [-RATE_RADPS * y, RATE_RADPS * x, 0],
        "body_to_eci_xyzw": [0, 0, math.sin(angle / 2), math.cos(angle / 2)],
    }
    views = [{"camera": each, "exposure_s": 0.5, "condition": "sky"} for each in range(16)]
    if hit_s is None:
        return {"bus": bus, "views": views}
    radial_m = 4000 * math.sin(angle) + 320 * (math.cos(angle) - 1)
    along_m = 8000 * (math.cos(angle) - 1) + 480 * angle - 640 * math.sin(angle)
    range_m = math.hypot(radial_m, along_m)
    seen = {"camera": 0, "direction_rtn": [radial_m / range_m, along_m / range_m, 0]}
    seen |= {"sigma_bearing_rad": 1e-3, "size_rad": 35 / range_m, "sigma_size_fraction": 0.05}
    return {"bus": bus, "views": views, "sightings": [seen]}


class Spacecraft:
    """Its clock starts at `START_S`, 60 h before a hit, and moves on by `cadence_s` a cycle."""

    def __init__(self, state, cadence_s=HOUR_S, arguments=()):
        self.state, self.cadence_s = state, cadence_s
        self._arguments = ["--state", state, "--set", f"cadence_s={cadence_s}", *arguments]
        self.time_s = START_S
        self.hit_s = self.time_s + 60 * HOUR_S
        self.token = 0

    def start(self):
        words = [*PROGRAM, "--link", "127.0.0.1:0", *self._arguments]
        self.process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.addresses = json.loads(self.process.stdout.readline())
        self.link = self.addresses["link"]
        self.connect()
        return self

    def connect(self):
        self._socket = zmq.Context.instance().socket(zmq.DEALER)
        self._socket.rcvtimeo, self._socket.linger = 120_000, 0
        self._socket.connect(self.addresses["bus"])

    def become_another(self):
        """As a different client would: a new connection, and tokens of its own."""
        self._socket.close()
        self.connect()
        self.token += 1000

    def stop(self, how="terminate"):
        self._socket.close()
        getattr(self.process, how)()
        self.process.wait()
        self.process.stdin.close()
        self.process.stdout.close()

    def restart(self, how="terminate"):
        self.stop(how)
        self.start()

    def send(self, **work):
        self.token += 1
        self._socket.send(msgspec.msgpack.encode({"version": 1, "token": self.token, **work}))

    def ask(self, **work):
        self.send(**work)
        return msgspec.msgpack.decode(self._socket.recv())

    def begin(self, table, **more):
        order = {"time_s": self.time_s, "parameters": json.dumps(table).encode(), **more}
        return self.ask(begin=order)

    def cycle(self, clock_error_s=0.0):
        """The burn that is then requested, if any."""
        self.time_s += self.cadence_s
        seen = observation(self.time_s, self.hit_s)
        seen["bus"]["time_s"] += clock_error_s
        return self.ask(observation=seen)["requests"]["burn"]

    def contact(self, *commands):
        return groundsim.contact(self.link, send=commands)

    def tell(self, command):
        return self.contact(command).outcomes[0]

    def until_proposal(self):
        while self.time_s < self.hit_s:
            self.cycle()
            if proposal := self.contact().picture.proposal:
                return proposal
        raise AssertionError("no burn was proposed")

    def arm(self):
        """Approve a burn that is some hours off, and return it as it is first requested."""
        plan = self.contact().picture.proposal.plan
        assert self.tell(f"approve-burn plan={plan} choice=later").accepted
        return self.cycle()

    def restart_after(self, span_s, rebooted=False):
        """Stop flight, and start it as if its last cycle had come so long ago."""
        self.stop()
        saved = self.saved()
        boot, since_boot_s, wall_s = astuple(saved.last_cycle)
        saved.last_cycle = Instant(
            "another" if rebooted else boot, since_boot_s - span_s, wall_s - span_s
        )
        checkpoint.save(self.state / "checkpoint", saved)
        self.start()

    def wait_until_silent(self, span_s):
        while (left_s := span_s - self.contact().picture.beacon.silent_s) > 0:
            time.sleep(left_s)

    def events(self):
        """The code of each that is in the onboard recorder."""
        self.contact()  # whose answer follows the last write
        # File by file, since a start with no cycle bears today's date and is no part of a history.
        logs = map(groundsim.read_log, sorted((self.state / "logs").glob("*.mcap")))
        return [each.code for log in logs for each in log.of(Event)]

    def limit_files(self, size_bytes):
        """No file may be written beyond this, which is how a failing disk looks from inside."""
        limits = size_bytes, resource.RLIM_INFINITY
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, limits)

    def saved(self):
        return load(self.state / "checkpoint").saved

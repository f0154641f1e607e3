"""Serving the sensor interface, which brings cycles and takes requests."""

import time

import zmq

from flight.interface.dictionary.events import EventCode
from flight.interface.inputs import Cycle, Requests
from flight.shell import watchdog
from flight.shell.cameras.preview import preview
from flight.shell.cameras.rig import Rig
from flight.shell.link import bus
from flight.shell.link.sockets import Socket, messages
from flight.shell.origin import InServiceError, Origin
from flight.shell.runtime import Shell


class BusServer:
    def __init__(self, socket: Socket, shell: Shell, rig: Rig) -> None:
        self._socket, self._shell, self._rig = socket, shell, rig
        self._last_client = b""  # that brought work

    def serve(self) -> None:
        """Of the cycles that are waiting, do the newest alone. In lockstep there is only one."""
        shell = self._shell
        askers: list[tuple[bytes, bus.BusRequest]] = []
        newest: tuple[bus.BusRequest, Cycle, float] | None = None
        dropped = 0
        for message in messages(self._socket):
            client, parts = message.client, message.parts
            try:
                request, cycle = bus.unpack_request(parts)
                if is_new := request.token != shell.saved.done:
                    self._admit(client, request, cycle)
            except (bus.BusError, InServiceError) as error:
                self._refuse(client, parts, error)
                continue
            askers.append((client, request))
            if is_new and request.begin:
                newest = None
            if is_new and request.silence:
                shell.notice(request.silence, request.token)
            if is_new and cycle:
                dropped += newest is not None and newest[0].token != request.token
                newest = request, cycle, time.perf_counter()
        if dropped:
            shell.counts.dropped_cycles += dropped
            shell.report(EventCode.CYCLES_DROPPED, f"overload: the oldest {dropped} passed over")
        if newest:
            self._cycle(*newest)
            watchdog.notify(watchdog.CYCLE_DONE)
        elif shell.core.armed_burn():  # whose window may have closed
            shell.catch_up()
        for client, request in askers:
            self._reply(client, request)

    def _admit(self, client: bytes, request: bus.BusRequest, cycle: Cycle | None) -> None:
        """Keep a simulation and a real spacecraft apart, or raise `InServiceError`."""
        shell = self._shell
        if request.begin:
            shell.begin(request.token, request.begin, request.simulated)
        elif not (cycle or request.silence):
            return
        elif request.simulated:
            shell.require_idle()
        else:
            # A client has a new identity whenever it reconnects, but it goes on counting.
            goes_on = client == self._last_client or request.token == shell.saved.done + 1
            if not (goes_on and shell.saved.origin is Origin.BENCH):
                shell.enter_service()
        self._last_client = client

    def _refuse(self, client: bytes, parts: list[memoryview], error: Exception) -> None:
        shell, text = self._shell, str(error)
        if isinstance(error, InServiceError):
            shell.report(EventCode.COMMAND_REFUSED, f"a test bench is turned away: {text}")
            text += "; to lose all that, give `erase` (begin.erase on the bus)"
        else:
            shell.malformed(f"sensor interface: {text}")
        state = shell.saved.done, self._requests(simulated=False), shell.saved.mirror.series
        self._send(client, bus.refusal(parts, text, *state))

    def _requests(self, simulated: bool) -> Requests:
        """A simulation's burn is never shown to what may be a real spacecraft."""
        requests = self._shell.requests()
        if self._shell.saved.origin is Origin.SIMULATION and not simulated:
            return Requests(requests.exposures, requests.beam_direction_rtn)
        return requests

    def _cycle(self, request: bus.BusRequest, cycle: Cycle, arrived_s: float) -> None:
        shell, rig = self._shell, self._rig
        cameras = shell.core.state.parameters.cameras
        watched = {each.camera for each in rig.orders(cycle)}
        exposures = () if request.observation else shell.requests().exposures
        cycle = rig.complete(cycle, exposures, cameras)
        shell.cycle(request.token, cycle, arrived_s, request.observation, rig.lost)
        for frame in cycle.frames:
            if frame.camera in watched and frame.pixels.size:
                shell.show(preview(frame, 2 ** cameras[frame.camera].bits - 1))

    def _reply(self, client: bytes, request: bus.BusRequest) -> None:
        saved, place = self._shell.saved, request.mirror
        warnings = saved.mirror.warnings() if request.token == saved.done else ()
        if place is None:
            saved.mirror.forget(saved.mirror.number)
        elif place.series == saved.mirror.series:
            saved.mirror.forget(place.have)
        requests, mirror = self._requests(request.simulated), saved.mirror
        answer = request.token, saved.done, requests, mirror.series, mirror.entries
        self._send(client, [bus.pack_reply(bus.BusReply(*answer, warnings=warnings))])

    def _send(self, client: bytes, parts: list[bytes]) -> None:
        try:
            self._socket.send_multipart([client, *parts], zmq.NOBLOCK)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):  # it will ask again
                raise

"""Two geostationary satellites in Basilisk. Nothing here comes from Lookout.

Basilisk's gravity factory would download its data files, so the bodies are built by hand: a few
terms of EGM96, and the Sun and the Moon from ERFA.
"""

import math
from dataclasses import dataclass

import erfa
import numpy as np
from Basilisk.architecture import bskLogging, messaging
from Basilisk.fswAlgorithms import attTrackingError, hillPoint, mrpFeedback
from Basilisk.simulation import (
    eclipse,
    extForceTorque,
    facetSRPDynamicEffector,
    gravityEffector,
    planetEphemeris,
    simpleNav,
    spacecraft,
)
from Basilisk.utilities import RigidBodyKinematics as kinematics
from Basilisk.utilities import SimulationBaseClass

STEP_S, SKY_STEP_S = 100, 900  # of the dynamics; of the Sun, the Moon and the wing drives
RADIUS_M, RATE_RADPS = 42_164_695.0, 7.2921159e-5
MU_M3PS2 = {"earth": 3.986004418e14, "sun": 1.32712440018e20, "moon": 4.9028e12}
C_BAR = [
    [1],
    [0, 0],
    [-4.84165e-4, 0, 2.43914e-6],
    [9.57254e-7, 2.02999e-6, 9.04628e-7, 7.21073e-7],
]
S_BAR = [[0], [0, 0], [0, 0, -1.40017e-6], [0, 2.48513e-7, -6.19026e-7, 1.41436e-6]]
INERTIA_KGM2, POINTING_RADPS = 2e4, 0.0015  # the second is the attitude loop's bandwidth

bskLogging.setDefaultLogLevel(bskLogging.BSK_WARNING)


@dataclass(frozen=True)
class Design:
    """A box with two wings along the orbit normal, which turn to face the Sun."""

    mass_kg: float
    span_m: float
    box_m: float
    wing_width_m: float


def rtn_axes(state_eci):
    """Rows R, T and N."""
    radial, normal = state_eci[:3], np.cross(state_eci[:3], state_eci[3:])
    axes = np.array([radial, np.cross(normal, radial), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def julian_date(time_s):
    return 2440587.5, time_s / 86400


class Satellite:
    """Its body axes are held on R, T and N by Basilisk's own guidance and control."""

    def __init__(self, world, design, state_eci, seed):
        self.design, self.body = design, spacecraft.Spacecraft()
        hub, inertia = self.body.hub, INERTIA_KGM2 * np.diag([1.0, 1.1, 0.3])
        hub.mHub, hub.IHubPntBc_B = design.mass_kg, inertia.tolist()
        hub.r_CN_NInit, hub.v_CN_NInit = state_eci[:3], state_eci[3:]
        hub.sigma_BNInit = kinematics.C2MRP(rtn_axes(state_eci))
        hub.omega_BN_BInit = [0, 0, RATE_RADPS]
        self.body.gravField.setGravBodies(gravityEffector.GravBodyVector(world.bodies))
        world.shadow.addSpacecraftToModel(self.body.scStateOutMsg)
        self.light = world.shadow.eclipseOutMsgs[-1]
        self._add_facets(world)

        self.nav = simpleNav.SimpleNav()  # random walks in position, velocity and attitude
        self.nav.RNGSeed = seed
        bounds = np.repeat([100, 0.01, math.radians(0.06) / 4, 0, 0, 0], 3)
        self.nav.walkBounds, self.nav.PMatrix = bounds, np.diag(bounds / 50)
        self.nav.scStateInMsg.subscribeTo(self.body.scStateOutMsg)
        goal, error = hillPoint.hillPoint(), attTrackingError.attTrackingError()
        goal.transNavInMsg.subscribeTo(self.nav.transOutMsg)
        error.attRefInMsg.subscribeTo(goal.attRefOutMsg)
        error.attNavInMsg.subscribeTo(self.nav.attOutMsg)
        control = mrpFeedback.mrpFeedback()
        control.K, control.Ki = 4 * INERTIA_KGM2 * POINTING_RADPS**2, -1
        control.P = 1.2 * INERTIA_KGM2 * POINTING_RADPS
        masses = messaging.VehicleConfigMsgPayload(ISCPntB_B=inertia.ravel().tolist())
        self._masses = messaging.VehicleConfigMsg().write(masses)
        control.vehConfigInMsg.subscribeTo(self._masses)
        control.guidInMsg.subscribeTo(error.attGuidOutMsg)
        self.actuators = extForceTorque.ExtForceTorque()
        self.actuators.cmdTorqueInMsg.subscribeTo(control.cmdTorqueOutMsg)
        self.body.addDynamicEffector(self.actuators)
        self.history = self.body.scStateOutMsg.recorder()
        self.models = self.body, self.nav, goal, error, control, self.actuators, self.history

    def _add_facets(self, world):
        design, x, z = self.design, np.eye(3)[0], np.eye(3)[2]
        wing_m = (design.span_m - design.box_m) / 2
        self.wing_angle = messaging.HingedRigidBodyMsg()
        self._facets = facets = facetSRPDynamicEffector.FacetSRPDynamicEffector()
        facets.setNumFacets(10)
        facets.setNumArticulatedFacets(4)
        for normal in (*np.eye(3), *-np.eye(3)):  # foil, and mirrors to north and south
            optics = (0.1, 0.8) if normal[2] else (0.3, 0.3)  # diffuse, specular
            facets.addFacet(
                design.box_m**2, np.eye(3), normal, z, normal * design.box_m / 2, *optics
            )
        for side in (z, -z):
            for normal, optics in ((x, (0.05, 0.15)), (-x, (0.2, 0.05))):  # cells, and the back
                centre = side * (design.box_m + wing_m) / 2
                facets.addFacet(wing_m * design.wing_width_m, np.eye(3), normal, z, centre, *optics)
                facets.addArticulatedFacet(self.wing_angle)
        facets.sunInMsg.subscribeTo(world.places["sun"])
        facets.sunEclipseInMsg.subscribeTo(self.light)
        self.body.addDynamicEffector(facets)

    @property
    def state_eci(self):
        now = self.body.scStateOutMsg.read()
        return np.array([*now.r_BN_N, *now.v_BN_N])

    @property
    def eci_to_body(self):
        return kinematics.MRP2C(self.body.scStateOutMsg.read().sigma_BN)


class World:
    def __init__(self, start_s, designs, states_eci, seed):
        self.start_s, self.elapsed_s = start_s, 0
        self._sim = sim = SimulationBaseClass.SimBaseClass()
        sim.CreateNewProcess("all").addTask(sim.CreateNewTask("step", STEP_S * 10**9))
        self._earth = self._turning_earth()
        self.places = {"earth": self._earth.planetOutMsgs[0]}
        self.places |= {name: messaging.SpicePlanetStateMsg() for name in ("sun", "moon")}
        self.bodies = [self._gravity(name) for name in self.places]
        self.shadow = eclipse.Eclipse()
        self.shadow.sunInMsg.subscribeTo(self.places["sun"])
        self.shadow.addPlanetToModel(self.places["earth"])
        pairs = enumerate(zip(designs, states_eci, strict=True))
        self.ours, self.theirs = (Satellite(self, *pair, 2 * seed + i + 1) for i, pair in pairs)
        for model in (self._earth, *self.ours.models, *self.theirs.models, self.shadow):
            sim.AddModelToTask("step", model)
        self._move_sky(states_eci)
        sim.InitializeSimulation()
        self._run_to(0)

    @property
    def time_s(self):
        return self.start_s + self.elapsed_s

    def advance(self, elapsed_s):
        while self.elapsed_s < elapsed_s:
            self._run_to(min(elapsed_s, (self.elapsed_s // SKY_STEP_S + 1) * SKY_STEP_S))
            if self.elapsed_s % SKY_STEP_S == 0:
                self._move_sky((self.ours.state_eci, self.theirs.state_eci))

    def burn(self, time_s, dv_body_mps):
        """Thrust through the step that holds this time, along the body's axes as they then lie."""
        self.advance(int(time_s - self.start_s - 1) // STEP_S * STEP_S)
        self.ours.actuators.extForce_B = self.ours.design.mass_kg * np.array(dv_body_mps) / STEP_S
        self.advance(self.elapsed_s + STEP_S)
        self.ours.actuators.extForce_B = np.zeros(3)

    def relative_rtn(self):
        """The neighbour's position and its velocity in our rotating frame."""
        axes, offset = rtn_axes(self.ours.state_eci), self.theirs.state_eci - self.ours.state_eci
        position_m = axes @ offset[:3]
        return np.array(
            [*position_m, *axes @ offset[3:] - np.cross([0, 0, RATE_RADPS], position_m)]
        )

    def least_distance_m(self):
        """So far, along the chords between steps."""
        offsets_m = self.theirs.history.r_BN_N - self.ours.history.r_BN_N
        starts_m, chords_m = offsets_m[:-1], np.diff(offsets_m, axis=0)
        shares = (-np.vecdot(starts_m, chords_m) / np.vecdot(chords_m, chords_m)).clip(0, 1)
        return float(np.linalg.norm(starts_m + shares[:, None] * chords_m, axis=1).min())

    def _run_to(self, elapsed_s):
        self._sim.ConfigureStopTime(elapsed_s * 10**9)
        self._sim.ExecuteSimulation()
        self.elapsed_s = elapsed_s

    def _move_sky(self, states_eci):
        date = julian_date(self.time_s)
        earth, moon = erfa.epv00(*date)[0], erfa.moon98(*date)
        self.sun_eci_m = -earth["p"] * erfa.DAU
        for name, sign, place in (("sun", -1, earth), ("moon", 1, moon)):
            payload = messaging.SpicePlanetStateMsgPayload(
                PlanetName=name,
                PositionVector=sign * place["p"] * erfa.DAU,
                VelocityVector=sign * place["v"] * erfa.DAU / 86400,
                J20002Pfix=np.eye(3).tolist(),
            )
            self.places[name].write(payload, self.elapsed_s * 10**9)
        for satellite, state in zip((self.ours, self.theirs), states_eci, strict=True):
            x, y, _ = rtn_axes(state) @ self.sun_eci_m
            angle = math.atan2(y, x) - RATE_RADPS * SKY_STEP_S / 2
            satellite.wing_angle.write(messaging.HingedRigidBodyMsgPayload(theta=angle))

    def _turning_earth(self):
        earth, orbit = planetEphemeris.PlanetEphemeris(), planetEphemeris.ClassicElements()
        earth.setPlanetNames(planetEphemeris.StringVector(["earth"]))
        orbit.a, earth.zeroBase = erfa.DAU, "earth"  # any orbit will do for the origin
        earth.planetElements = planetEphemeris.classicElementVector([orbit])
        angle = erfa.era00(*julian_date(self.start_s))
        spin = {
            "rightAscension": 0,
            "declination": math.pi / 2,
            "lst0": angle,
            "rotRate": RATE_RADPS,
        }
        for name, value in spin.items():
            setattr(earth, name, planetEphemeris.DoubleVector([value]))
        return earth

    def _gravity(self, name):
        body = gravityEffector.GravBodyData()
        body.planetName, body.mu, body.isCentralBody = name, MU_M3PS2[name], name == "earth"
        body.planetBodyInMsg.subscribeTo(self.places[name])
        if name == "earth":
            field = gravityEffector.SphericalHarmonicsGravityModel()
            field.muBody, field.radEquator, field.maxDeg = body.mu, 6_378_136.3, len(C_BAR) - 1
            field.cBar, field.sBar = C_BAR, S_BAR
            body.radEquator, body.gravityModel = field.radEquator, field
        return body

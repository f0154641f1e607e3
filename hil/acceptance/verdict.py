"""Judging the log of a run on a board by that board's budgets, and by what came of it."""

import numpy as np

from flight.interface.dictionary.events import Event, EventCode
from flight.interface.dictionary.navigation import Advisory
from flight.interface.dictionary.system import Housekeeping
from flight.shell.log.records import Snapshot
from groundsim.formats.truth import TrueOutcome
from groundsim.review import words
from groundsim.review.log.history import History
from groundsim.review.log.reader import Log
from groundsim.review.log.records import Heard, Note, Timing
from groundsim.review.scoring.concerns import is_throttled
from groundsim.review.scoring.scores import score_log
from groundsim.simulation.closed_loop.injection import RESTARTS
from groundsim.simulation.world.scenario import Scenario
from hil.boards.spec import BoardSpec, Budgets
from hil.common.checks import Check, at_most


def judge_log(
    log: Log, scenario: Scenario, spec: BoardSpec, reports_throttling: bool
) -> list[Check]:
    timings, health = log.of(Timing), log.of(Housekeeping)
    checks = [_completion(log, scenario)]
    if not (timings and health):
        return checks
    machine = log.of(Snapshot)[-1].machine
    return [
        *checks,
        Check(
            "architecture", machine, spec.machine or "", spec.machine and machine == spec.machine
        ),
        *_speed(log, scenario, spec.budgets),
        *_resources(health, spec.budgets, reports_throttling),
        _storage(log, scenario),
        *_restarts(log, scenario, spec.budgets),
        _delivery(log, scenario),
        *_outcome(log, scenario),
    ]


def _outcome(log: Log, scenario: Scenario) -> list[Check]:
    """A board that keeps every budget has still failed if the satellite is hit."""
    history, keep_out_m = History(log), scenario.flight.risk.keep_out_m
    outcome, scorer = history.of(TrueOutcome).latest(), score_log(history)
    if not (outcome and scorer and scenario.neighbours):
        return [Check("least true distance", "the log holds none")]
    miss_m, wanted = outcome.miss_m, f">= {words.distance(keep_out_m)}"
    found = words.distance(miss_m)
    return [
        Check("least true distance", found, wanted, miss_m >= keep_out_m, miss_m, keep_out_m, "m"),
        at_most("cycles clear with a neighbour lost", scorer.result().lost_and_clear, 0),
    ]


def _completion(log: Log, scenario: Scenario) -> Check:
    troubles = [*(note.text for note in log.of(Note) if note.kind == "stopped"), *log.losses]
    flown = len(log.of(Timing))
    if not log.of(Housekeeping):
        troubles.append("flight completed none")
    whole = flown == scenario.cycles and not troubles
    return Check("cycles flown", "; ".join([str(flown), *troubles]), str(scenario.cycles), whole)


def _speed(log: Log, scenario: Scenario, budgets: Budgets) -> list[Check]:
    cycles_ms = [1e3 * each.cycle_s for each in log.of(Housekeeping)]
    p50_ms, p99_ms = np.percentile(cycles_ms, [50, 99])
    # A cycle in which flight was restarted is judged by the budget for recovery instead.
    timings = [each for each in log.of(Timing) if not each.restarted]
    missed = sum(t.missed or t.round_trip_s > (t.deadline_s or scenario.cadence_s) for t in timings)
    raised_s = {time_s for time_s, _ in log.timed(Advisory)}
    latencies_ms = [1e3 * t.round_trip_s for t in timings if t.time_s in raised_s and not t.missed]
    latency = "frame to advisory, worst"
    return [
        at_most("cycle time, p50", p50_ms, budgets.cycle_p50_ms, "ms"),
        at_most("cycle time, p99", p99_ms, budgets.cycle_p99_ms, "ms"),
        at_most("cycle time, worst", max(cycles_ms), budgets.cycle_worst_ms, "ms"),
        at_most("missed deadlines", missed, budgets.missed_deadlines),
        at_most(latency, max(latencies_ms), budgets.latency_ms, "ms")
        if latencies_ms
        else Check(latency, "no advisory was timed"),
    ]


def _resources(
    health: list[Housekeeping], budgets: Budgets, reports_throttling: bool
) -> list[Check]:
    cpu_ms = 1e3 * sum(each.cpu_s for each in health) / len(health)
    memory_mb = max(each.peak_memory_mb for each in health)
    temperatures_c = [each.temperature_c for each in health if each.temperature_c]
    throttled = sum(map(is_throttled, health))
    return [
        at_most("CPU a cycle, mean", cpu_ms, budgets.cpu_ms, "ms"),
        at_most("memory, peak", memory_mb, budgets.memory_mb, "MB")
        if memory_mb
        else Check("memory, peak", "not reported"),
        at_most("temperature, peak", max(temperatures_c), budgets.temperature_c, "C")
        if temperatures_c
        else Check("temperature, peak", "no sensor"),
        at_most("throttled cycles", throttled, budgets.throttled_cycles)
        if reports_throttling
        else Check("throttled cycles", "not reported"),
    ]


def _storage(log: Log, scenario: Scenario) -> Check:
    errors = max(each.storage_errors for each in log.of(Housekeeping))
    if any(fault.kind == "full-disk" for fault in scenario.faults):
        return Check("storage errors", f"{errors}, with a full disk injected")
    return at_most("storage errors", errors, 0)


def _restarts(log: Log, scenario: Scenario, budgets: Budgets) -> list[Check]:
    timings, health = log.of(Timing), log.of(Housekeeping)
    strikes: list[tuple[Timing, set[str]]] = []
    before: set[str] = set()
    for timing in timings:
        active = {str(kind) for kind in scenario.faults_at(timing.time_s)} & RESTARTS
        if begun := active - before:
            strikes.append((timing, begun))
        before = active
    colds = sum("cold-start" in kinds for _, kinds in strikes)
    # One opens the log, one follows each start, and one each `begin` after a cold one.
    starts = len(log.of(Snapshot)) - 1 - colds
    restarts = max(starts, health[-1].boots - health[0].boots)
    checks = [at_most("unplanned restarts", max(restarts - len(strikes), 0), 0)]
    if not strikes:
        return [*checks, Check("recovery from a kill", "the scenario has none")]
    warm = sum(event.code is EventCode.WARM_START for event in log.of(Event))
    wanted = max(restarts, len(strikes)) - colds
    checks.append(Check("warm starts", str(warm), str(wanted), warm == wanted))
    # A hang lasts as long as the watchdog is set to, which says nothing of the board.
    if kills_s := [timing.round_trip_s for timing, kinds in strikes if "kill" in kinds]:
        checks.append(at_most("recovery from a kill", max(kills_s), budgets.recovery_s, "s"))
    return checks


def _delivery(log: Log, scenario: Scenario) -> Check:
    """Whatever was raised before the link was last up must have been heard once, and in order."""
    times_s = [each.time_s for each in log.of(Timing)]
    cut_s = {time_s for time_s in times_s if "link-outage" in scenario.faults_at(time_s)}
    up_s = max(set(times_s) - cut_s, default=-np.inf)
    raised = log.timed(Advisory)
    due = [advisory.number for time_s, advisory in raised if time_s < up_s]
    heard = [each.number for each in log.of(Heard)]
    everything = [advisory.number for _, advisory in raised]
    in_order = len(heard) >= len(due) and heard == everything[: len(heard)]
    found = f"{len(heard)} of {len(everything)} advisories heard"
    if cut_s:
        found += f", {sum(time_s in cut_s for time_s, _ in raised)} raised in the cut"
    name = "recovery from a link cut" if cut_s else "delivery, with no link cut"
    return Check(name, found, "each once, in order", in_order)

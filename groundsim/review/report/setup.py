"""The settings behind a log: enough to fly it again, and to tell two runs apart."""

import json

import tomlkit

from flight.common import settings
from flight.interface.dictionary.system import Beacon
from flight.shell.log.records import Snapshot
from groundsim.review.log.history import History
from groundsim.review.scoring.figures import Fact


def setup_table(history: History) -> settings.Table:
    """A simulated run's scenario, or else flight's table as the log opens."""
    return history.run.scenario if history.run else flight_table(history)


def flight_table(history: History) -> settings.Table:
    snapshot = history.log.first(Snapshot)
    return settings.to_table(snapshot.parameters) if snapshot else {}


def plugin_names(history: History) -> dict[str, str]:
    """Of the user's own filter and detector, if either flew."""
    first = history.log.first(Snapshot)
    names = {"filter": first.filter, "detector": first.detector} if first else {}
    return {role: name for role, name in names.items() if name}


def setup_facts(history: History) -> list[Fact]:
    facts = []
    if run := history.run:
        facts += [Fact("Scenario", run.name), Fact("Seed", str(run.seed))]
        facts.append(Fact("Ground version", run.version))
    if flight := history.log.first(Snapshot) or history.log.first(Beacon):
        facts += [Fact("Flight version", flight.version), Fact("Processor", flight.machine)]
    facts += [Fact(role.title(), name) for role, name in plugin_names(history).items()]
    return [*facts, Fact("Log format", str(history.log.format))]


def as_toml(table: settings.Table) -> str:
    def given(inner: settings.Table) -> settings.Table:
        return {key: value for key, value in inner.items() if value is not None}  # TOML has no null

    return tomlkit.dumps(json.loads(json.dumps(table), object_hook=given))

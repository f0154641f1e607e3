"""Flight's checkpoint, its ledger and a log, cut at each byte and with a bit of each flipped."""

import random
from collections.abc import Callable, Sequence
from pathlib import Path

from flight.common.errors import InputError
from flight.interface.dictionary.events import Event
from flight.interface.dictionary.navigation import Advisory, Status
from flight.shell import checkpoint
from flight.shell.checkpoint import DamagedError
from flight.shell.ledger import Ledger
from flight.shell.log.records import FLIGHT_TOPICS, End, Entry
from flight.shell.log.writer import LogWriter
from groundsim.endurance.trial import MAX_FAULTS, Advance, Trial
from groundsim.review.log.reader import read_log

_LOGGED = Advisory, Event, Status  # every byte is tried, so the log is kept small

Judge = Callable[[Path], str]  # what is wrong with how a damaged file is read; empty if nothing


def write_log(path: Path, journal: Sequence[Entry], time_s: float) -> None:
    """Flight's advisories, events and status, in a chunk for each cycle."""
    topics: dict[type, str] = {kind: FLIGHT_TOPICS[kind] for kind in (*_LOGGED, End)}
    writer = LogWriter(path, topics)
    for entry in journal:
        if entry.topic in topics.values():
            writer.write_entry(time_s, entry)
        if entry.topic == topics[Status]:
            writer.flush()
            time_s += 1
    writer.close()


def try_damage(path: Path, every: int, rng: random.Random, advance: Advance) -> Trial:
    """`path` is a sound file named checkpoint, ledger or log. It is left damaged."""
    whole, judge = path.read_bytes(), _JUDGES[path.name](path)
    faults: list[str] = []
    tried = 0
    for at in range(rng.randrange(min(every, len(whole))), len(whole), every):
        bit = rng.randrange(8)
        flipped = whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :]
        for how, data in (("cut", whole[:at]), (f"bit {bit} flipped", flipped)):
            path.unlink()  # it may still be mapped
            path.write_bytes(data)
            try:
                fault = judge(path)
            except Exception as error:  # whatever it is, it is what this trial is looking for
                fault = repr(error)
            faults += [f"{how} at byte {at}: {fault}"] if fault else []
            tried += 1
        advance(1)
        if len(faults) >= MAX_FAULTS:
            break
    return Trial(f"damaged {path.name}", tried, f"bytes: {len(whole):,}", faults)


def _checkpoint_judge(sound: Path) -> Judge:
    written, _ = checkpoint.split(whole := sound.read_bytes())

    def judge(path: Path) -> str:
        try:
            bodies, is_damaged = checkpoint.split(data := path.read_bytes())
        except DamagedError:
            return ""
        is_noticed = is_damaged or len(data) < len(whole)  # a cut record is a save not finished
        return "" if is_noticed and bodies == written[:-1][: len(bodies)] else "it was believed"

    return judge


def _ledger_judge(_: Path) -> Judge:
    return lambda path: "it was believed" if Ledger.load(path) else ""


def _log_judge(sound: Path) -> Judge:
    written = [repr(each) for each in read_log(sound).records]

    def judge(path: Path) -> str:
        try:
            log = read_log(path)
        except InputError as error:
            return "" if str(path) in str(error) else f"the refusal names no file: {error}"
        rest = iter(written)
        if not all(repr(each) in rest for each in log.records):
            return "a record was read that was not written, or not in that order"
        return "" if log.losses or len(log.records) == len(written) else "a loss went unsaid"

    return judge


_JUDGES = {"checkpoint": _checkpoint_judge, "ledger": _ledger_judge, "log": _log_judge}

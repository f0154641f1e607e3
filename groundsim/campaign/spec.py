"""A campaign's TOML file: a scenario, what to disperse in it, and which designs to compare."""

import itertools
import math
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, Struct, structs

from flight.common import settings
from flight.common.errors import InputError, suggest
from flight.common.files import shipped
from flight.common.quantities import NonNegative, Positive
from flight.common.settings import Table
from groundsim.campaign.assess.screening import Screening
from groundsim.formats.times import parse_time
from groundsim.review import words
from groundsim.simulation.world import fleet
from groundsim.simulation.world.scenario import read_scenario

MAX_CASES = 100_000
MAX_VARIANTS = 64
SHIPPED = "headline"
LAWS = ("uniform", "log_uniform", "normal", "choice", "polar", "fleet")
GROUP = "group"  # the name that groups go by beside the factors
LAST_BURN = "last burn"  # and that hits go by, for the time since the last chemical burn

Fidelity = Literal["fast", "pixels"]
Share = Annotated[int, Meta(ge=1, le=1000)]


class Group(Struct, frozen=True, forbid_unknown_fields=True):
    """Cases are dealt to the groups in turn. A course is drawn again until it is as `require`d."""

    name: str = "all"
    require: Literal["any", "collision", "near", "safe"] = "any"
    disperse: Table = {}
    share: Share = 1  # its turns in each round
    set: Table = {}
    after_pass_h: Positive | None = (
        None  # the run ends this long after a required collision or pass
    )
    # That comes between so many hours after the last chemical keeping burn of any satellite.
    since_burn_h: tuple[NonNegative, Positive] | None = None


class Level(Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    share: Share = 1
    set: Table = {}
    same: Table = {}  # keys that take the value drawn for another key


class Factor(Struct, frozen=True, forbid_unknown_fields=True):
    """Each case is dealt one level, where a sweep would fly it in them all."""

    name: str
    levels: Annotated[tuple[Level, ...], Meta(min_length=1, max_length=MAX_VARIANTS)]


class Finding(Struct, frozen=True, forbid_unknown_fields=True):
    """Some figures of some of the cases, to be given before the other tables."""

    name: str
    show: Annotated[tuple[str, ...], Meta(min_length=1)]
    where: dict[str, tuple[str, ...]] = {}  # for any factor, the levels to take


class Campaign(Struct, frozen=True, forbid_unknown_fields=True):
    version: Literal[1] = 1
    name: str = "campaign"
    description: str = ""
    scenario: str | Table = "near-miss"  # a shipped name, a file, or the scenario itself
    cases: Annotated[int, Meta(ge=1, le=MAX_CASES)] = 100
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] = 0
    fidelity: Fidelity = "fast"
    safe_m: Positive = 2000.0  # a course that never comes nearer needs no burn
    quiet_start_h: NonNegative = 0.0  # a required course stays outside the keep-out this long
    set: Table = {}
    disperse: Table = {}
    groups: Annotated[tuple[Group, ...], Meta(min_length=1)] = (Group(),)
    sweep: Table = {}
    factors: tuple[Factor, ...] = ()
    after_burn_h: NonNegative = 0.0  # from any chemical keeping burn to a required collision
    findings: tuple[Finding, ...] = ()
    screening: Screening | None = None  # flies each case unguarded and under ground screening too

    def variants(self) -> list[Table]:
        """Every combination of the swept values. Each case is flown in each."""
        return [
            dict(zip(self.sweep, v, strict=True)) for v in itertools.product(*self.sweep.values())
        ]


def variant_name(variant: Table) -> str:
    names = (rig_name(key, value) or f"{key}={value}" for key, value in variant.items())
    return ", ".join(names) or "as given"


def rig_name(key: str, value: object) -> str:
    """A few words for a list of cameras, or "" for any other value."""
    if key != "flight.cameras" or not isinstance(value, list):
        return ""
    names = [str(each["name"]) for each in value if isinstance(each, dict) and "name" in each]
    listed = f" ({', '.join(names)})" if 0 < len(names) == len(value) <= 4 else ""
    return words.count(len(value), "camera") + listed


def shipped_campaigns() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("campaigns").glob("*.toml"))}


def load_campaign(path: Path | str | None = None, **changes: object) -> Campaign:
    """Read a file, or a shipped campaign by its name. The result holds its whole scenario."""
    path = Path(path) if path else shipped("campaigns", f"{SHIPPED}.toml")
    if not path.is_file() and len(path.parts) == 1 and not path.suffix:
        if path.name not in (names := shipped_campaigns()):
            raise InputError(f"{path}: no such file or campaign; {suggest(path.name, names)}")
        path = names[path.name]
    table = settings.merge({"name": path.stem, **settings.read_toml(path)}, changes)
    written = settings.convert(table, Campaign, str(path))
    try:
        return _resolved(written, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def changed_campaign(campaign: Campaign, **changes: object) -> Campaign:
    """Check a campaign that is in no file, as `load_campaign` does one that is."""
    written = settings.convert(settings.to_table(campaign) | changes, Campaign, campaign.name)
    # One that holds its whole scenario has been through `load_campaign`.
    return _resolved(written, Path()) if isinstance(written.scenario, str) else written


def _resolved(written: Campaign, folder: Path) -> Campaign:
    sweep = _dotted(written.sweep)
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep: {key}: give a list of the values to compare")
    if (count := math.prod(map(len, sweep.values()))) > MAX_VARIANTS:
        raise InputError(f"sweep: {count} combinations; the limit is {MAX_VARIANTS}")
    scenario = written.scenario
    if isinstance(scenario, str):
        beside = folder / scenario
        scenario = read_scenario(beside if beside.is_file() else scenario)
    groups = tuple(
        structs.replace(each, disperse=_laws(each.disperse), set=_dotted(each.set))
        for each in written.groups
    )
    for group in groups:
        for key in ("after_pass_h", "since_burn_h"):
            if getattr(group, key) and group.require not in ("collision", "near"):
                raise InputError(f'group {group.name}: {key} needs require = "collision" or "near"')
        if group.since_burn_h and group.since_burn_h[0] >= group.since_burn_h[1]:
            raise InputError(f"group {group.name}: since_burn_h takes its lower end first")
    _require_distinct("groups", [each.name for each in groups])
    _require_distinct("factors", [GROUP, LAST_BURN, *(each.name for each in written.factors)])
    return structs.replace(
        written,
        scenario=scenario,
        set=_dotted(written.set),
        disperse=_laws(written.disperse),
        groups=groups,
        sweep=sweep,
        factors=tuple(map(_resolved_factor, written.factors)),
    )


def _resolved_factor(factor: Factor) -> Factor:
    _require_distinct(f"factor {factor.name}", [each.name for each in factor.levels])
    levels = (structs.replace(x, set=_dotted(x.set), same=_dotted(x.same)) for x in factor.levels)
    return Factor(factor.name, tuple(levels))


def _require_distinct(place: str, names: list[str]) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{place}: the name {twice[0]!r} is taken; give each its own")


def _dotted(table: Table, is_leaf: Callable[[Table], bool] = lambda table: False) -> Table:
    """TOML makes nested tables of an unquoted `a.b = 1`; give it back as one key."""
    flat: Table = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not is_leaf(value):
            flat |= {f"{key}.{inner}": each for inner, each in _dotted(value, is_leaf).items()}
        else:
            flat[key] = value
    return flat


def _laws(table: Table) -> Table:
    laws = _dotted(table, lambda law: any(name in law for name in LAWS))
    for key, law in laws.items():
        try:
            if not isinstance(law, dict) or len(law) != 1:
                hint = suggest(key.rpartition(".")[2], LAWS)
                raise InputError(f"give one law, such as {{ uniform = [1, 2] }}; {hint}")
            extremes(law)
        except InputError as error:
            raise InputError(f"disperse: {key}: {error}") from None
    return laws


def extremes(law: Table) -> list[Any]:
    """The values that a law is sure to come near. Raises if the law is not sound."""
    [(name, given)] = law.items()
    if name == "choice" and isinstance(given, dict) and given:
        if not all(type(each) in (int, float) and 0 < each < math.inf for each in given.values()):
            raise InputError("choice takes a list, or a table of names with weights above 0")
        return list(given)
    if not isinstance(given, list) or not given or (name != "choice" and len(given) != 2):
        raise InputError(f"{name} takes a list of {'values' if name == 'choice' else 'two values'}")
    if name == "choice":
        return given
    first, second = map(_number, given)
    if name == "normal":
        if second < 0:
            raise InputError("normal takes a mean and a sigma, which cannot be negative")
        return given[:1]
    if first > second or (name == "log_uniform" and first <= 0):
        raise InputError(f"{name} takes its lower end first{', above 0' * (name == 'log_uniform')}")
    if name == "fleet" and not fleet.SMALLEST_M <= first <= second <= fleet.LARGEST_M:
        raise InputError(f"fleet takes spans of {fleet.SMALLEST_M:g} to {fleet.LARGEST_M:g} m")
    return [[each, 0.0] for each in given] if name == "polar" else given


def draw_value(law: Table, rng: np.random.Generator, angle_rad: float = 0.0) -> Any:
    """`angle_rad` is the direction of a polar law's vector."""
    [(name, given)] = law.items()
    if name == "choice" and isinstance(given, dict):
        weights = np.array(list(given.values()), float)
        return list(given)[rng.choice(len(given), p=weights / weights.sum())]
    if name == "choice":
        return given[rng.integers(len(given))]
    first, second = map(_number, given)
    if name == "fleet":
        return fleet.draw_span_m(first, second, rng)
    if name == "polar":
        size = rng.uniform(first, second)
        return [size * math.cos(angle_rad), size * math.sin(angle_rad)]
    if name == "log_uniform":
        value = math.exp(rng.uniform(math.log(first), math.log(second)))
    else:
        value = rng.uniform(first, second) if name == "uniform" else rng.normal(first, second)
    if isinstance(given[0], int | float):
        return value
    return datetime.fromtimestamp(round(value), UTC).isoformat()


def _number(value: object) -> float:
    """A number, or a time as its seconds."""
    if not isinstance(value, int | float):
        return parse_time(str(value))
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number")
    return float(value)

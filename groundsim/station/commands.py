"""Commands as people type them."""

import json
import re
import shlex

import msgspec

from flight.common import settings
from flight.common.errors import InputError, suggest
from flight.interface.dictionary.catalogue import COMMANDS
from flight.interface.dictionary.fields import Command
from flight.shell.link.codec import encode_command
from groundsim.formats.times import parse_time

COMMAND_NAMES: dict[str, type[Command]] = {
    re.sub(r"(?<!^)(?=[A-Z])", "-", kind.__name__).lower(): kind for kind in COMMANDS
}


def parse_command(text: str) -> Command:
    """Read a line such as `approve-burn plan=1`. Values are TOML, and a time may be ISO 8601."""
    try:
        written, *assignments = shlex.split(text) or [""]
    except ValueError as error:
        raise InputError(f"{text}: {str(error).lower()}") from None
    folded = re.sub("[-_]", "", written).lower()
    kind = next((each for each in COMMANDS if each.__name__.lower() == folded), None)
    if kind is None:
        raise InputError(f"{written!r} is not a command; {suggest(written, COMMAND_NAMES)}")
    for word in assignments:
        if "=" not in word:
            raise InputError(f"{written}: {word!r} should be FIELD=VALUE")
    table = settings.assign({}, assignments)
    for key, value in table.items():
        if key.endswith("time_s") and not isinstance(value, int | float):
            table[key] = parse_time(str(value))
    command = settings.convert(table, kind, written)
    encode_command(command, 0)  # which refuses now what no packet can hold
    return command


def command_text(command: Command) -> str:
    """The line that `parse_command` reads as this, with the defaults left out."""
    [name] = (name for name, kind in COMMAND_NAMES.items() if kind is type(command))
    words = (
        f"{each.name}={json.dumps(value, ensure_ascii=False)}"
        for each in msgspec.structs.fields(command)
        if (value := getattr(command, each.name)) != each.default
    )
    return shlex.join([name, *words])

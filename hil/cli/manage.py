"""The commands that put flight on a board and look after it there."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundsim.cli.output import JsonFlag, print_json, print_table, say
from hil.cli.options import BoardName, Changes, open_board

if TYPE_CHECKING:
    from hil.boards.board import Board


def boards(
    name: Annotated[str | None, typer.Argument(help="Print this board's file, to copy.")] = None,
    json: JsonFlag = False,
) -> None:
    """List the shipped boards, or print one's file.

    Example: lookout-hil boards pi4 > my-pi.toml
    """
    from flight.common.files import read_text
    from hil.boards.spec import board_file, load_board, shipped_boards

    specs = [load_board(each) for each in ([name] if name else shipped_boards().values())]
    if json:
        print_json(specs[0] if name else {"boards": specs})
    elif name:
        say(*read_text(board_file(name)).splitlines())
    else:
        print_table(("board", "kind", "what"), [(s.name, s.kind, s.description) for s in specs])


def bundle(
    board: BoardName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")],
    python: Annotated[
        str | None,
        typer.Option(metavar="3.N", help="The board's Python. Default: ask the board."),
    ] = None,
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """Gather flight, its parameters and its locked wheels, for a deployment with no internet.

    Example: lookout-hil bundle --board pi4 --python 3.13 --out bundle
    """
    from hil.boards.board import Board, bundle_for
    from hil.boards.spec import load_board
    from hil.deploy.wheels import named_target

    spec = load_board(board, changes or ())
    if python:
        target = named_target(spec.machine, python)
    else:
        with Board(spec) as opened:
            target = opened.facts.target
    made = bundle_for(spec, target, out)
    files = made.manifest.files
    if json:
        print_json(made)
    else:
        say(f"{out}: {len(files)} files, {made.size_mb(files):.0f} MB, for {target}")


def unit(
    board: BoardName,
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """Print the systemd unit that deploy installs where the systemd key is true.

    Example: lookout-hil unit --board pi4 --set folder=/home/pi/lookout
    """
    from hil.boards.spec import load_board
    from hil.deploy.unit import unit_text

    spec = load_board(board, changes or ())
    if not (folder := spec.folder).startswith("/"):
        with open_board(board, changes) as opened:
            folder = opened.facts.folder
    text = unit_text(folder, spec.watchdog_for(spec.flight_parameters().cadence_s))
    if json:
        print_json({"unit": text})
    else:
        say(*text.splitlines())


def deploy(
    board: BoardName,
    bundle: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="From: lookout-hil bundle. Default: this very flight."),
    ] = None,
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """Install flight and leave it running. If it does not come up, the old release is put back.

    Example: lookout-hil deploy --board pi4 --set host=pi@lookout.local
    """
    from hil.boards.preflight import require_fit
    from hil.deploy.bundle import read_bundle

    checked = read_bundle(bundle) if bundle else None
    with open_board(board, changes) as opened:
        require_fit(opened)
        opened.deploy(checked)
        opened.prove_link()
        _show(opened, json)


def status(board: BoardName, changes: Changes = None, json: JsonFlag = False) -> None:
    """Say which release a board has, whether it runs, and how a station reaches it.

    Example: lookout-hil status --board local
    """
    with open_board(board, changes) as opened:
        _show(opened, json)


def start(board: BoardName, changes: Changes = None, json: JsonFlag = False) -> None:
    """Start the deployed release.

    Example: lookout-hil start --board local
    """
    with open_board(board, changes) as opened:
        opened.start()
        _show(opened, json)


def stop(board: BoardName, changes: Changes = None, json: JsonFlag = False) -> None:
    """Stop flight, with its state saved. It stays stopped after a reboot.

    Example: lookout-hil stop --board local
    """
    with open_board(board, changes) as opened:
        opened.stop()
        _show(opened, json)


def rollback(board: BoardName, changes: Changes = None, json: JsonFlag = False) -> None:
    """Run the previous release. The current one becomes the previous.

    Example: lookout-hil rollback --board local
    """
    with open_board(board, changes) as opened:
        opened.rollback()
        _show(opened, json)


def logs(
    board: BoardName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")],
    changes: Changes = None,
    json: JsonFlag = False,
) -> None:
    """Copy the onboard recorder's logs here, each proved by its checksum.

    Example: lookout-hil logs --board local --out board-logs
    """
    with open_board(board, changes) as opened:
        sums = opened.pull_logs(out)
    if json:
        print_json({"folder": out, "sha256": sums})
    else:
        print_table(("log", "SHA-256"), [(out / name, sums[name]) for name in sums])
        say("", f"They are one history: lookout report {shlex.quote(str(out))}")


def _show(board: "Board", json: bool) -> None:
    from msgspec import structs

    now, (key, flight_key) = board.status(), board.key_files
    link = board.address().link if now.state == "running" and flight_key.exists() else None
    if json:
        reach = {"address": link, "key": key, "flight_key": flight_key}
        print_json({"board": board.spec.name, **structs.asdict(now), **reach})
        return
    if not now.release:
        say(f"{board.spec.name}: nothing is deployed")
        return
    say(f"{board.spec.name}: {now.release} is {now.state}")
    if now.previous:
        say(f"  Previous: {now.previous}")
    if now.cameras or board.spec.cameras:
        stale = "" if now.cameras == board.spec.cameras else "; deploy to get the board file's"
        say(f"  Cameras:  {', '.join(now.cameras) or 'none'}{stale}")
    if now.restarts or now.cause:
        say(f"  Restarts: {now.restarts}{f'; flight last {now.cause}' if now.cause else ''}")
    if link:
        words = [link, "--key", str(key), "--flight-key", str(flight_key)]
        say(f"  Connect:  lookout station {shlex.join(words)}")

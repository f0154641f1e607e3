from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn


def command(
    log: Annotated[Path, typer.Argument(help="A run's log, or one from the onboard recorder.")],
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change one of flight's parameters."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Run flight's core again on a log's inputs, and compare every field.

    It starts from pixels where frames were recorded, and from detections otherwise. With --set it
    shows what other parameters would have advised. Exits 1 if anything differs.

    Example: lookout replay runs/near-miss-1/log.mcap --set risk.keep_out_m=800
    """
    from groundsim.review import words
    from groundsim.review.documents import advisory_document
    from groundsim.review.replay import replay

    with progress("Replay, %") as advance:
        result = replay(log, changes or (), advance)
    for warning in result.warnings:
        warn(warning)
    replayed = (
        f"{words.count(result.cycles, 'cycle')} and {words.count(result.commands, 'command')}"
    )
    source = "pixels" if result.cycles_from_pixels else "detections"
    if json:
        differences = [
            {
                "time": words.moment(d.time_s),
                "field": d.field,
                "logged": d.logged,
                "replayed": d.replayed,
            }
            for d in result.differences
        ]
        print_json(
            {
                "identical": result.identical,
                "source": source,
                "cycles": result.cycles,
                "commands": result.commands,
                "skipped": result.skipped,
                "differing_fields": result.differing_fields,
                "differences": differences,
                "advisories": [advisory_document(each) for each in result.replayed_advisories],
                "logged_advisories": [advisory_document(each) for each in result.logged_advisories],
                "warnings": result.warnings,
            }
        )
    elif result.identical:
        say(f"Identical: {replayed}, replayed from {source}.")
    else:
        fields = words.count(result.differing_fields, "field")
        say(f"Different in {fields} over {replayed}, replayed from {source}.", "")
        if changes:
            sides = (
                ("logged", result.logged_advisories),
                ("with --set", result.replayed_advisories),
            )
            for side, advisories in sides:
                say(f"Advisories {side}:")
                rows = [
                    (
                        words.moment(each.time_s),
                        words.subject(each.track),
                        each.level,
                        words.distance(each.miss_m) if each.tca_s else "",
                        words.burn(each.burn_dv_rtn_mps) if each.plan else "",
                    )
                    for each in advisories
                ]
                print_table(("time", "about", "level", "miss", "proposed burn"), rows)
                say("")
        else:
            firsts = [
                (words.moment(d.time_s), d.field, str(d.logged)[:40], str(d.replayed)[:40])
                for d in result.differences
            ]
            print_table(("time", "field", "logged", "replayed"), firsts)
    if result.skipped and not json:
        say(f"{result.skipped:,} more follow a loss in the log, and could not be replayed.")
    raise typer.Exit(0 if result.identical else 1)

"""Where each released module is now. None marks a package whose modules went separate ways."""

MOVED: dict[str, str | None] = {
    "hil.acceptance": "hil.acceptance.run",
    "hil.agreement": "hil.acceptance.agreement",
    "hil.board": "hil.boards.board",
    "hil.bundle": "hil.deploy.bundle",
    "hil.carriers": "hil.boards.carriers",
    "hil.checks": "hil.common.checks",
    "hil.connection": "hil.boards.connection",
    "hil.emulator": "hil.boards.emulator",
    "hil.errors": "hil.common.errors",
    "hil.host": "hil.common.host",
    "hil.onboard": "hil.boards.board_flight",
    "hil.preflight": "hil.boards.preflight",
    "hil.rehearsal": "hil.acceptance.rehearsal",
    "hil.spec": "hil.boards.spec",
    "hil.stages": "hil.acceptance.stages",
    "hil.unit": "hil.deploy.unit",
    "hil.verdict": "hil.acceptance.verdict",
    "hil.wheels": "hil.deploy.wheels",
}

"""The systemd unit. It is a user unit, so each protection is one that needs no root."""

from hil.agent.daemon import MAX_STARTS, START_S, STOP_S, start_window_s

_UNIT = """\
[Unit]
Description=Lookout flight software
StartLimitBurst={max_starts}
StartLimitIntervalSec={window_s:.0f}

[Service]
Type=notify
ExecStart=/bin/sh {script}
SyslogIdentifier=lookout-flight
TimeoutStartSec={start_s}
TimeoutStopSec={stop_s}
WatchdogSec={watchdog_s:g}
WatchdogSignal=SIGKILL
Restart=always

# A user's manager can change the view of the file system only within a user namespace.
PrivateUsers=yes
PrivateTmp=yes
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths={state}
ProtectControlGroups=yes
ProtectKernelTunables=yes
NoNewPrivileges=yes
LockPersonality=yes
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
# Netlink is how ZeroMQ finds interfaces, and libcamera devices.
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM
UMask=0077

[Install]
WantedBy=default.target
"""


def unit_text(folder: str, watchdog_s: float) -> str:
    """`folder` is Lookout's absolute path on the board."""
    return _UNIT.format(
        max_starts=MAX_STARTS,
        window_s=start_window_s(watchdog_s),
        script=_quoted(f"{folder}/current/start").replace("$", "$$"),
        start_s=START_S,
        stop_s=STOP_S,
        watchdog_s=watchdog_s,
        state=_quoted(f"{folder}/state"),
    )


def _quoted(path: str) -> str:
    """As systemd.syntax(7) has it, and with no specifier left to expand."""
    return '"{}"'.format(path.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%"))

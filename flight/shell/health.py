"""What Linux says of this process and its board. Each reading is 0 where there is none."""

import re
from pathlib import Path

_STATUS = Path("/proc/self/status")
_TEMPERATURE = Path("/sys/class/thermal/thermal_zone0/temp")
_SYS = Path("/sys")
# The firmware's node is named after its parent, which on a Pi 5 is soc@107c000000 and not soc.
_THROTTLED = "bus/platform/devices/*firmware/get_throttled"
_UNDER_VOLTAGE = "bus/platform/devices/raspberrypi-hwmon/hwmon/*/in0_lcrit_alarm"


def memory_mb() -> tuple[float, float]:
    """Resident memory now and at its peak. getrusage would count the parent's before exec."""
    status = _read(_STATUS)
    found = (re.search(rf"{key}:\s*(\d+) kB", status) for key in ("VmRSS", "VmHWM"))
    now, peak = (int(each[1]) * 1024 / 1e6 if each else 0.0 for each in found)
    return now, peak


def temperature_c() -> float:
    return int(_read(_TEMPERATURE) or 0) / 1000


def throttled() -> int:
    """A kernel without the deprecated get_throttled still gives its lowest bit, under-voltage."""
    path = next(_SYS.glob(_THROTTLED), None) or next(_SYS.glob(_UNDER_VOLTAGE), None)
    return int((path and _read(path)) or "0", 16)


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""

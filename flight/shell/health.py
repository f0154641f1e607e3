"""What Linux says of this process and its board. Each reading is 0 where there is none."""

import re
from pathlib import Path

_STATUS = Path("/proc/self/status")
_TEMPERATURE = Path("/sys/class/thermal/thermal_zone0/temp")
_THROTTLED = Path("/sys/devices/platform/soc/soc:firmware/get_throttled")


def memory_mb() -> tuple[float, float]:
    """Resident memory now and at its peak. getrusage would count the parent's before exec."""
    status = _read(_STATUS)
    found = (re.search(rf"{key}:\s*(\d+) kB", status) for key in ("VmRSS", "VmHWM"))
    now, peak = (int(each[1]) * 1024 / 1e6 if each else 0.0 for each in found)
    return now, peak


def temperature_c() -> float:
    return int(_read(_TEMPERATURE) or 0) / 1000


def throttled() -> int:
    return int(_read(_THROTTLED) or "0", 16)


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""

"""A calibration's lens model and distortion. A key that looks like either is never passed over."""

import math
import re
from typing import Any, Literal

from flight.common.errors import InputError
from groundsim.formats.calibration.syntax import LIKE_DISTORTION, fold

Lens = Literal["pinhole", "fisheye"]

_COEFFICIENTS = r"(co?ef+(icient)?s?|param(eter)?s?|vec(tor)?|matrix|values|data)?"
_VECTOR = re.compile(rf"(lens|camera)?dist(ortions?)?{_COEFFICIENTS}|d|kc|coef+(icient)?s")
_RADIAL = re.compile(rf"(distortion)?radial(dist(ortion)?)?{_COEFFICIENTS}")
_TANGENTIAL = re.compile(rf"(distortion)?tangential(dist(ortion)?)?{_COEFFICIENTS}")
_NAMED = {
    "pinhole": "k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4 taux tauy",
    "fisheye": "k1 k2 k3 k4",
}
_PINHOLE_COUNTS = (4, 5, 8, 12, 14)
_ABOUT_A_FIT = re.compile(r"err|std|sigma|uncert|fix|flag|count|num")

_MODEL_KEY = re.compile(r"(camera|lens|projection|dist|distortion)?(model|type|name)+|lens")
_FISHEYE_FLAG = re.compile(r"(is|use)?fisheye(model|lens)?")
_FISHEYE = re.compile(
    r"(pinhole|opencv|cv|(simple)?radial)?(fisheye|equi(distant)?|kannalabrandt[48]?|kb[48])+"
)
_PINHOLE = re.compile(
    r"|none|plumbbob|rational(polynomial)?|(pinhole)?rad(ial)?tan(gential)?[458]?|(full)?opencv"
    r"|(simple)?(pinhole|radial)|perspective|standard|brown(conrady)?"
)
_OTHER_LENS = re.compile(
    r"omni|unified|sphere|spherical|equirect|prism|scaramuzza|ocam|division|equisolid|brown|theta"
    r"|stereographic|orthographic|fisheye\d|^(ds|e?ucm|fov|mei)$|pinholefov"
)


class Keys:
    """A camera's values, with a note of which have been read."""

    def __init__(self, table: dict[str, tuple[str, Any]]) -> None:
        self.table = table
        self.unread = set(table)

    def numbers(self, *names: str) -> list[float]:
        """Those under the first of these keys that is there: flat, in rows, in text or as data."""
        name = next((each for each in names if each in self.table), None)
        if name is None:
            return []
        self.unread.discard(name)
        written, value = self.table[name]
        if isinstance(value, dict):
            value = {fold(key): each for key, each in value.items()}.get("data")
        if isinstance(value, str):
            value = re.sub(r"[\[\](),;]", " ", value).split()
        rows = value if isinstance(value, list) else [] if value is None else [value]
        cells = [
            cell for row in rows[:17] for cell in (row[:17] if isinstance(row, list) else [row])
        ]
        try:
            numbers = [float(cell) for cell in cells]
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{written}: expected numbers") from None
        if not all(map(math.isfinite, numbers)):
            raise InputError(f"{written}: must be finite")
        return numbers

    def matching(self, pattern: re.Pattern[str]) -> list[float]:
        return self.numbers(*filter(pattern.fullmatch, self.table))


def read_lens(keys: Keys) -> tuple[Lens, tuple[float, ...], list[str]]:
    """The model, its coefficients in OpenCV's order, and warnings."""
    stated, warnings = _model(keys)
    lens = stated or "pinhole"
    vector = keys.matching(_VECTOR)
    if len(vector) == 4 and any(vector) and not stated:
        warnings.append(
            "it names no lens model, and its 4 coefficients were taken as k1, k2, p1, p2; "
            "if the lens is a fisheye, add distortion_model: equidistant"
        )
    distortion = vector or _by_name(keys, lens)
    if lens == "fisheye":
        if len(distortion) < 4 or any(distortion[4:]):
            raise InputError(f"distortion: has {len(distortion)} numbers, but a fisheye takes 4")
        distortion = distortion[:4]
    elif len(distortion) not in _PINHOLE_COUNTS:
        raise InputError(f"distortion: has {len(distortion)} numbers, not 4, 5, 8, 12 or 14")
    repeated = dict(zip(_NAMED[lens].split(), distortion, strict=False))
    if left := [keys.table[k][0] for k in sorted(keys.unread) if _is_lost(keys, k, repeated)]:
        cause = f"{', '.join(left[:5])}: looks like distortion, but is not understood"
        if not any(distortion):
            raise InputError(f"{cause}; give distortion_coefficients in OpenCV's order")
        warnings.append(f"{cause} and was left out")
    return lens, tuple(distortion), warnings


def _model(keys: Keys) -> tuple[Lens | None, list[str]]:
    """Kalibr calls a fisheye a pinhole with equidistant distortion, so any word for it decides."""
    lenses: set[Lens] = set()
    warnings = []
    for key, (written, value) in keys.table.items():
        word = fold(str(value)[:100])
        if _FISHEYE_FLAG.fullmatch(key):
            lenses.add("pinhole" if word in ("", "0", "00", "false", "no", "none") else "fisheye")
        elif not _MODEL_KEY.fullmatch(key) or key in ("name", "cameraname"):
            continue
        elif _FISHEYE.fullmatch(word):
            lenses.add("fisheye")
        elif _PINHOLE.fullmatch(word):
            lenses.add("pinhole")
        elif _OTHER_LENS.search(word) or key.startswith(("dist", "projection")):
            raise InputError(
                f"{written}: the lens model {str(value)[:40]} is not supported, "
                "only OpenCV's pinhole and equidistant fisheye"
            )
        elif "model" in key or _FISHEYE.search(word):  # or it may be the name of a product
            warnings.append(f"{written}: {str(value)[:40]} is no lens model that is known")
        keys.unread.discard(key)
    if not lenses:
        return None, warnings
    return "fisheye" if "fisheye" in lenses else "pinhole", []


def _by_name(keys: Keys, lens: Lens) -> list[float]:
    names = _NAMED[lens].split()
    named = {name: found[0] for name in names if len(found := keys.numbers(name)) == 1}
    keys.unread |= {name for name in names if name in keys.table and name not in named}
    for pattern, letter in ((_RADIAL, "k"), (_TANGENTIAL, "p")):
        named |= {f"{letter}{n}": value for n, value in enumerate(keys.matching(pattern), 1)}
    if extra := [name for name, value in named.items() if value and name not in names]:
        raise InputError(f"distortion: a {lens} lens has no {extra[0]}")
    if lens == "pinhole" and named.get("k4") and "k5" not in named:
        # OpenCV's k4 divides, and comes with k5 and k6. Nerfstudio's multiplies.
        raise InputError(
            "k4: without k5 and k6 it is not OpenCV's; "
            "if the lens is a fisheye, add distortion_model: equidistant"
        )
    values = [named.get(name, 0.0) for name in names]
    return values if any(values[8:]) else values[:8]


def _is_lost(keys: Keys, key: str, read: dict[str, float]) -> bool:
    if not LIKE_DISTORTION.search(key) or _ABOUT_A_FIT.search(key):
        return False
    try:
        numbers = keys.numbers(key)
    except InputError:
        return True
    is_projection_matrix = key in ("p1", "p2") and len(numbers) == 12
    return any(numbers) and not is_projection_matrix and numbers != [read.get(key)]

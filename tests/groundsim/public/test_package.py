import inspect
import subprocess
import sys

import groundsim
from tests.python_page import FUNCTIONS


def loaded_by(code):
    program = f"import sys, groundsim; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def test_the_import_loads_nothing_and_offers_every_name():
    loaded = loaded_by("assert set(groundsim.__all__) <= set(dir(groundsim))")
    assert {name for name in loaded if "groundsim" in name} == {"groundsim"}
    assert not {"numpy", "msgspec"} & loaded


def test_a_function_loads_only_its_own_libraries():
    assert not {"cv2", "plotly", "satkit", "typer", "zmq"} & loaded_by("groundsim.coverage()")


def test_the_reference_lists_every_function():
    offered = [name for name in groundsim.__all__ if inspect.isfunction(getattr(groundsim, name))]
    assert sorted(FUNCTIONS) == offered

import configparser

from tests.conftest import ROOT


def test_every_package_has_its_floors_and_says_how_to_read_it():
    contracts = configparser.ConfigParser()
    contracts.read(ROOT / ".importlinter")
    for top in ("flight", "groundsim", "hil"):
        for init in (ROOT / top).rglob("__init__.py"):
            package = ".".join(init.parent.relative_to(ROOT).parts)
            assert f"importlinter:contract:{package}" in contracts
            assert "read " in " ".join(init.read_text().lower().split()), package

"""What turns a template into one offline page: its styles, its scripts and its data."""

from importlib.resources import files
from typing import Any

import jinja2
import msgspec
from markupsafe import Markup, escape

from flight import __version__
from groundsim.formats.writing import printable
from groundsim.review import words

_ASSETS = files(__package__) / "assets"


def template(package: str, name: str) -> jinja2.Template:
    """A template from a package's assets, which may also use the report's own."""
    folders = [jinja2.PackageLoader(each, "assets") for each in (package, __package__)]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    plotly = files("plotly") / "package_data" / "plotly.min.js"
    names: dict[str, Any] = {
        "words": words,
        "version": __version__,
        "asset": lambda name: Markup((_ASSETS / name).read_text("utf-8")),
        "plotly": Markup(plotly.read_text("utf-8")),
    }
    return environment.get_template(name, globals=names)


def script_data(data: object) -> Markup:
    """JSON with no "<" in it, or text from a file could end the script that holds it."""
    return Markup(msgspec.json.encode(data).decode().replace("<", "\\u003c"))


def _prose(text: object) -> Markup:
    """Text from a file, with its times set for reading and kept on one line."""
    shown = str(escape(printable(str(text)))).replace(" +- ", " ± ").replace(" %", "\xa0%")
    return Markup(words.ISO_TIME.sub(r'<time datetime="\g<0>">\1 \2</time>', shown))

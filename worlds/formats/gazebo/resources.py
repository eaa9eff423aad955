"""Finding the models and meshes that a world names, on this computer alone."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, fromstring

from ...errors import FormatError
from .elements import read_sdf, read_xml

VARIABLES = (
    *("GZ_SIM_RESOURCE_PATH", "GAZEBO_MODEL_PATH", "IGN_GAZEBO_RESOURCE_PATH"),
    *("SDF_PATH", "GZ_FILE_PATH", "IGN_FILE_PATH", "GAZEBO_RESOURCE_PATH"),
)
_FUEL = re.compile(
    r"https?://([^/]+)/[\d.]+/([^/]+)/models/([^/]+)(?:/(\d+|tip))?(?:/files/(.+?))?/?", re.I
)
_STOCK = re.compile(r"(?:model:/|https?://fuel\.[^/]+/[\d.]+/openrobotics/models)/([^/]+)(/\d*)?")
_GROUND = (
    '<sdf><model name="ground_plane"><link name="link"><collision name="collision"><geometry>'
    "<plane><size>100 100</size></plane></geometry></collision></link></model></sdf>"
)
# Nearly every world includes these two of Gazebo's own models.
_STOCK_MODELS = {"ground_plane": _GROUND, "ground plane": _GROUND, "sun": "<sdf><light/></sdf>"}


class Resources:
    """The places to look in for a world's files, and the models read so far."""

    def __init__(self, world: Path) -> None:
        listed = (os.environ.get(name, "").split(os.pathsep) for name in VARIABLES)
        self._folders = [Path(folder) for folders in listed for folder in folders if folder]
        here = Path(os.path.abspath(world)).parent
        self._folders += [_home(".gazebo/models"), here, here / "models"]
        self._folders += [here.parent / "models", here.parent]
        self._models: dict[tuple[str, Path], tuple[Element, Path]] = {}

    def file(self, uri: str, within: Path) -> Path:
        """Return the file or folder that `uri` names in the file `within`."""
        if (found := self._find(uri, within)) is not None:
            return found
        if re.match("https?:", uri, re.I):
            cure = "nothing is downloaded, so fetch it first with gz fuel download -u"
        else:
            cure = f"add the folder that holds it to {VARIABLES[0]} or {VARIABLES[1]}"
        raise FormatError(f"needs {uri[:200]!r}, which is not found; {cure}")

    def model(self, uri: str, within: Path) -> tuple[Element, Path]:
        """Return the <sdf> element that an <include> names, and its file."""
        if (uri, within) not in self._models:
            stock = _STOCK.fullmatch(unquote(uri).lower())
            if stock and stock[1] in _STOCK_MODELS and self._find(uri, within) is None:
                return fromstring(_STOCK_MODELS[stock[1]]), Path(stock[1])
            found = self.file(uri, within)
            file = _model_file(found) if found.is_dir() else found
            self._models[uri, within] = read_sdf(file), file
        return self._models[uri, within]

    def _find(self, uri: str, within: Path) -> Path | None:
        places = self._places(uri, within) if uri else ()
        return next((place for place in places if os.path.exists(place)), None)

    def _places(self, uri: str, within: Path) -> Iterator[Path]:
        scheme, _, rest = uri.rpartition("://")
        if fuel := _FUEL.fullmatch(uri):
            yield from _fuel_places(*(unquote(part or "") for part in fuel.groups()))
        elif scheme in ("", "file"):
            yield from (folder / rest for folder in (within.parent, *self._folders))
        elif scheme in ("model", "package"):
            rest = rest.lstrip("/")
            yield from (folder / rest for folder in self._folders)
            # A file may name the model or package that it lies in.
            owners = Path(os.path.abspath(within)).parents
            yield from (x.parent / rest for x in owners if x.name == rest.partition("/")[0])


def _home(folder: str) -> Path:
    return Path(os.path.expanduser("~"), folder)


def _fuel_places(host: str, owner: str, name: str, version: str, file: str) -> Iterator[Path]:
    """Yield the copies in Fuel's cache, newest first."""
    caches = [os.environ.get(f"{prefix}_FUEL_CACHE_PATH") for prefix in ("GZ", "IGN")]
    for cache in (*filter(None, caches), _home(".gz/fuel"), _home(".ignition/fuel")):
        for server in (host, "fuel.gazebosim.org", "fuel.ignitionrobotics.org"):
            for model in (name.lower(), name.lower().replace(" ", "%20"), name):
                folder = Path(cache, server, owner.lower(), "models", model)
                held = os.listdir(folder) if os.path.isdir(folder) else []
                newest = sorted(filter(str.isdecimal, held), key=int)[-1:]
                for number in [version] if version.isdecimal() else newest:
                    yield folder / number / file


def _model_file(folder: Path) -> Path:
    """Return the file of the newest SDFormat version that a model's folder lists."""
    config = folder / "model.config"
    listed = read_xml(config).findall("sdf") if config.is_file() else []
    if not listed:
        return folder / "model.sdf"
    newest = max(listed, key=lambda x: [*map(int, re.findall(r"\d{1,9}", x.get("version", "")))])
    return folder / (newest.text or "").strip()

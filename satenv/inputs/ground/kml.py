"""The placemarks of KML as a GeoJSON document. Links and entities are never followed."""

import re
import warnings
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.text import counted, listed, quoted

_ENTITY_DECLARATION = re.compile(r"<!(DOCTYPE[^>]*\[|ENTITY)")
_XML_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>")
_LINES = {"LineString", "Track", "MultiTrack"}


def kml_document(text: str, source: str) -> dict[str, Any]:
    """A feature for each placemark, with its name, times and extended data as properties."""
    root = _parse(text, source)
    features = [_feature(placemark, times) for placemark, times in _placemarks(root)]
    links = len(list(root.iter("NetworkLink")))
    if links:
        message = (
            f"{source}: links to other files are not followed ({counted(links, 'NetworkLink')}). "
            "Save what they show as KML, and give that."
        )
        if not features:
            raise InputError(message)
        warnings.warn(message, InputWarning, stacklevel=2)
    folders = [element for element in root.iter() if element.find("Placemark") is not None]
    if len(folders) > 1:
        names = listed([quoted(folder.findtext("name", "")) for folder in folders])
        warnings.warn(
            f"{source}: the placemarks of {len(folders):,} folders were read together ({names}). "
            "To read one folder, save it alone.",
            InputWarning,
            stacklevel=2,
        )
    return {"type": "FeatureCollection", "features": features}


def _parse(text: str, source: str) -> Element:
    if _ENTITY_DECLARATION.search(text):
        raise InputError(f"{source}: the KML declares entities, which are not read. Remove them.")
    builder = TreeBuilder()
    parser = expat.ParserCreate()  # to which a prefix need not be declared
    parser.StartElementHandler = lambda tag, fields: builder.start(tag.rpartition(":")[2], fields)
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(_XML_DECLARATION.sub(r"\1", text), True)
    except (expat.ExpatError, ValueError) as error:
        raise InputError(
            f"{source}: not valid KML ({error}). Correct it, or export it again."
        ) from None
    return builder.close()


def _placemarks(root: Element) -> Iterator[tuple[Element, dict[str, str | None]]]:
    """Each with its own times, or else with those of the nearest folder that has any."""
    pending: list[tuple[Element, dict[str, str | None]]] = [(root, {})]
    while pending:
        element, inherited = pending.pop()
        spans = (child for child in element if child.tag in ("TimeSpan", "TimeStamp"))
        times = {f"{span.tag}.{end.tag}": end.text for span in spans for end in span} or inherited
        if element.tag == "Placemark":
            yield element, times
        else:
            pending += [(child, times) for child in reversed(element)]


def _feature(placemark: Element, times: dict[str, str | None]) -> dict[str, Any]:
    properties = dict(times)
    if name := placemark.findtext("name", "").strip():
        properties["name"] = name
    for field in placemark.iterfind("ExtendedData//*[@name]"):
        properties.setdefault(field.attrib["name"], field.findtext("value", field.text))
    parts: list[dict[str, Any]] = []
    for element in placemark.iter():
        if element.tag == "Point":
            parts.append({"type": "MultiPoint", "coordinates": _positions(element)})
        elif element.tag == "Polygon":
            sides = ("outerBoundaryIs/LinearRing", "innerBoundaryIs/LinearRing")
            rings = [_positions(ring) for side in sides for ring in element.iterfind(side)]
            parts.append({"type": "Polygon", "coordinates": rings})
        elif element.tag in _LINES:
            parts.append({"type": "LineString", "coordinates": [[]]})
    parts += [
        {"type": "Polygon", "coordinates": [_positions(ring)]}
        for ring in placemark.findall("LinearRing")
    ]
    geometry = {"type": "GeometryCollection", "geometries": parts}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _positions(element: Element) -> list[Any]:
    """More than three numbers stay text, and so are refused: they may hold decimal commas."""
    text = ",".join(part.strip() for part in element.findtext("coordinates", "").split(","))
    return [item.split(",") if item.count(",") < 3 else item for item in text.split()]

import zipfile

import pytest
import shapely
from diagnosed import only_warning

from geogrid.errors import InputError
from geogrid.gis.vectors import list_layers, read_layer

KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:schemaLocation="x"><name>Grid</name>
<Folder><name>Substations</name>
  <Placemark><name>Düzce</name>
    <ExtendedData><SchemaData><SimpleData name="KV">220</SimpleData></SchemaData></ExtendedData>
    <Point><coordinates> 29.1, 40.4, 0 </coordinates></Point></Placemark>
  <Placemark><name>Yard</name>
    <ExtendedData><Data name="kv"><value>66</value></Data></ExtendedData>
    <MultiGeometry><Point><coordinates>1,1</coordinates></Point><Polygon>
      <outerBoundaryIs><LinearRing><coordinates>1,1 4,1 4,4 1,4 1,1</coordinates></LinearRing>
      </outerBoundaryIs>
      <innerBoundaryIs><LinearRing><coordinates>2,2 3,2 3,3 2,3 2,2</coordinates></LinearRing>
      </innerBoundaryIs></Polygon></MultiGeometry></Placemark></Folder>
<Folder><name>Lines</name>
  <Folder><name>220 kV</name><Placemark><MultiGeometry>
    <LineString><coordinates>1,1,0 2,2,0</coordinates></LineString>
    <LineString><coordinates>2,2\n3,3</coordinates></LineString></MultiGeometry></Placemark></Folder>
  <Folder><name>66 kV</name><Placemark>
    <gx:Track><gx:coord>5 5 0</gx:coord><gx:coord>6 7 0</gx:coord></gx:Track></Placemark></Folder>
</Folder></Document></kml>"""


@pytest.fixture(params=["kml", "kmz"])
def path(request, write, tmp_path):
    if request.param == "kml":
        return write("grid.kml", KML)
    with zipfile.ZipFile(tmp_path / "grid.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    return tmp_path / "grid.kmz"


def test_attributes_and_shapes(path):
    layer = read_layer(path, layer="substations")
    assert layer[["name", "kv"]].to_numpy().tolist() == [["Düzce", "220"], ["Yard", "66"]]
    assert layer.geometry[0] == shapely.Point(29.1, 40.4)
    assert layer.geometry[1].area == 8


def test_folders_are_listed_and_one_must_be_chosen(path):
    assert [i.name for i in list_layers(path)] == ["Substations", "Lines/220 kV", "Lines/66 kV"]
    with pytest.raises(InputError, match="3 layers"):
        read_layer(path)


def test_a_folder_includes_those_inside_it(path):
    lines = read_layer(path, layer="Lines")
    assert lines["folder"].tolist() == ["Lines/220 kV", "Lines/66 kV"]
    assert lines.geometry.to_wkt().tolist() == [
        "MULTILINESTRING ((1 1, 2 2), (2 2, 3 3))",
        "LINESTRING (5 5, 6 7)",
    ]
    assert len(read_layer(path, layer="66 kv")) == 1


def test_placemarks_beside_folders_are_a_layer_that_holds_only_them(write):
    loose = "<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark></Document>"
    path = write("g.kml", KML.replace("</Document>", loose))
    assert [i.name for i in list_layers(path)][::3] == ["Substations", "Grid"]
    assert len(read_layer(path, layer="*")) == 5


def test_decimal_commas_are_refused_by_placemark(write):
    with pytest.raises(InputError, match=r"placemark Düzce in Substations.*decimal points"):
        read_layer(write("g.kml", KML.replace("29.1, 40.4", "29,1,40,4")), layer="Substations")


def test_entities_are_refused(write):
    doctype = '<!DOCTYPE kml [<!ENTITY a "text">]>\n<kml '
    with pytest.raises(InputError, match="entities"):
        read_layer(write("g.kml", KML.replace("<kml ", doctype).replace("Yard", "&a;")))


def test_links_are_named_and_not_followed(write, diagnostics):
    link = "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink></Document>"
    read_layer(write("g.kml", KML.replace("</Document>", link)), layer="Lines")
    assert "more.kml" in only_warning(diagnostics, "file.link_not_followed")

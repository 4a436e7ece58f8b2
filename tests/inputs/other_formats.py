"""Small workbooks and GIS files, written by other libraries than those that read them."""

import io
import zipfile
from datetime import date
from pathlib import Path

import geopandas
import openpyxl
import shapely
import xlwt
from odf import opendocument, table, text

CASES = Path(__file__).parent / "cases"
SITES = [["name", "lat", "lon", "pop"], ["São Tomé", -33.45, -70.67, 1.234], ["B", 1e-5, 20, 1250]]
POINT = "<Point><coordinates>-70.67, -33.45,0</coordinates></Point>"


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def saved(workbook):
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def xlsx(merge=(), **sheets):
    workbook = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    return saved(workbook)


def xls(**sheets):
    workbook, dates = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *[dates] * isinstance(cell, date))
    return saved(workbook)


def ods(**sheets):
    def cell_of(value):
        if isinstance(value, date):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if not isinstance(value, str):
            return table.TableCell(valuetype="float", value=value)
        if value.startswith("="):
            return table.TableCell(formula=f"of:{value}")
        cell = table.TableCell(valuetype="string")
        cell.addElement(text.P(text=value))
        return cell

    workbook = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        workbook.spreadsheet.addElement(sheet := table.Table(name=name))
        for values in rows:
            sheet.addElement(row := table.TableRow())
            for value in values:
                row.addElement(cell_of(value))
    return saved(workbook)


def kml(*placemarks, more=""):
    body = "".join(f"<Placemark>{placemark}</Placemark>" for placemark in placemarks)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}{more}</Document></kml>'


def sites(crs=4326):
    names, latitudes, longitudes, weights = zip(*SITES[1:], strict=True)
    points = shapely.points(longitudes, latitudes)
    frame = geopandas.GeoDataFrame({"name": names, "pop": weights}, geometry=points, crs=4326)
    return frame.to_crs(crs)


def area(shape, crs=4326):
    return geopandas.GeoDataFrame(geometry=[shape], crs=crs)


def shapefile(frame, folder, stem="layer", **options):
    frame.to_file(folder / f"{stem}.shp", **options)
    return {part.name: part.read_bytes() for part in sorted(folder.glob(f"{stem}.*"))}

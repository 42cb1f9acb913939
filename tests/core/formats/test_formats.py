"""However a table was saved, it gives the same stars, or a message that names the cause."""

import bz2
import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import QTable, Table
from catalogues import ASCII_STARS, CLEAN, FORMATS, STARS, saved
from openpyxl import Workbook

from starfathom import read_catalogue
from starfathom.core.support.errors import InputError

HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
UNITS = ",deg,deg,K,K,[cm/s2],[cm/s2],dex,dex,mag,mag\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def assert_same(table, stars=STARS):
    pd.testing.assert_frame_equal(table[list(stars)], stars, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_is_known_by_its_content(read, tmp_path, format):
    assert_same(read(saved(format, tmp_path), "no_ending"), ASCII_STARS)


@pytest.mark.parametrize("format", ["ascii.ecsv", "votable", "fits", "parquet", "xlsx"])
def test_a_gzipped_file_is_read_like_the_plain_one(read, tmp_path, format):
    assert_same(read(gzip.compress(saved(format, tmp_path)), "no_ending"), ASCII_STARS)


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "latin-1": CLEAN.encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "bzip2": bz2.compress(CLEAN.encode()),
    "no last newline": CLEAN.rstrip(),
    "excel's unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": GERMAN,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "thousands points": GERMAN.replace("5772,5", "5.772,5").replace("6203", "6.203,0"),
    "thousands spaces": GERMAN.replace("5772,5", "5\xa0772,5").replace("6203", "6 203"),
    "thousands commas": CLEAN.replace("5772.5", '"5,772.5"').replace("6203", '"6,203"'),
    "sep line": "sep=;\n" + GERMAN,
    "bars": CLEAN.replace(",", " | "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "title": 'My stars, with Teff and logg: a "first try\n\n' + CLEAN,
    "padded title": "Table 3,,,,,,,,,,\nExported,2024,,,,,,,,,\n,,,,,,,,,,\n" + CLEAN,
    "comments": "# Teff, logg, mh\n#\n" + HEADER + "# a remark\n" + BODY + "# the end",
    "commented header": "# made today\n# " + CLEAN,
    "two header rows": ",position,,spectra,,,,,,2MASS,\n" + CLEAN,
    "units row": HEADER + UNITS + BODY,
    "units and dashes": HEADER + UNITS + ",".join(["---"] * 11) + "\n" + BODY,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,,,,,,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows only": HEADER + BODY.replace("\n", ",\n"),
    "two files joined": HEADER + UNITS + ROWS[0] + HEADER + UNITS + "".join(ROWS[1:]),
    "a row of totals": CLEAN + "Total,506.5,-33,16714.9,217,10.8,0.16,-0.05,0.21,21.9,0.07\n",
    "unicode minus": CLEAN.replace("-", "−"),
    "fortran exponent": CLEAN.replace("5772.5", "5.7725D+03"),
    "capitals": HEADER.upper() + BODY,
    "words": HEADER.replace("_err", " error").replace("teff,", "Teff (K),") + BODY,
    "markdown": "```\n|"
    + (HEADER + ",".join(["---"] * 11) + "\n" + BODY).replace(",", "|").replace("\n", "|\n|")[:-1]
    + "```\n",
    "lined up, with a gap and spaces in a name": """\
# id                   ra      dec    teff  teff_err logg  logg_err    mh  mh_err   K    K_err
6636090334814214528 185.179  -0.209  5772.5    50    4.44   0.05    -0.125  0.05   3.281 0.021
007                 290.887  36.872  4739.4    86    2.307  0.014           0.06   7.497 0.017
HD 12 é              30.5   -69.676  6203      81    4.1    0.1      0.07   0.1   11.2   0.03
""",
}


@pytest.mark.parametrize("how", SAME)
def test_a_table_as_people_and_spreadsheets_save_it_gives_the_clean_files_stars(read, how):
    assert_same(read(SAME[how]))


def test_text_that_is_not_utf8_is_reported(read):
    assert "Latin-1" in " ".join(read(SAME["latin-1"]).attrs["notes"])


def zipped():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("stars.csv", CLEAN)
    return file.getvalue()


REFUSED = {
    "empty": ("", "no rows"),
    "header only": (HEADER, "no rows"),
    "header and units only": (HEADER + UNITS, "no rows"),
    "prose": ("Dear Ann,\nhere are the stars.\nYours, Bo\n", "not a table"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 4, "not a table"),
    "web page": ("<!DOCTYPE html><html><body>404</body></html>", "web page"),
    "json": ('[{"teff": 5000}]', "JSON"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(500), "xlsx"),
    "zip": (zipped(), "Unpack"),
    "no header": (BODY, "header"),
    "cut in a row": (CLEAN[:-20], "Line 4.*cut off"),
    "cut in a quotation": (CLEAN + '"HD 1', "cut off"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-20], "cut off"),
    "commas in many names": (CLEAN + 2 * ("Bond, " + ROWS[1]) + BODY, "Line 5.*12 values"),
    "a second table": (CLEAN + HEADER.replace("ra,dec", "dec,ra") + BODY, "several tables"),
    "the same in one declination": (CLEAN.replace("-0.209", "0.209-"), "0.209-"),
    "accountants' negatives": (CLEAN.replace("-0.125", "(0.125)"), r"\(0.125\)"),
}


@pytest.mark.parametrize("how", REFUSED)
def test_what_is_no_whole_table_is_refused_with_the_cause(read, how):
    with pytest.raises(InputError, match=REFUSED[how][1]):
        read(REFUSED[how][0])


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_that_stops_inside_its_last_row_is_refused(read, tmp_path, format):
    content = saved(format, tmp_path)
    whole = content.rstrip(b"\0") if format == "fits" else content
    with pytest.raises(InputError, match=r"cut off|not a table"):
        read(whole[:-25])


@pytest.mark.parametrize("row", ["Bond, " + ROWS[1], "Bond,12.5,3\n"])
def test_one_ragged_row_is_a_star_with_no_values_and_harms_no_other(read, caplog, row):
    table = read(HEADER + ROWS[0] + row + "".join(ROWS[1:]))
    assert table["id"][1] == "Bond"
    assert table.drop(columns="id").iloc[1].isna().all()
    assert_same(table.drop(index=1).reset_index(drop=True))
    assert "Line 3" in caplog.text


def test_a_space_in_a_name_does_not_slide_values_into_a_gap(read):
    table = read("name   Vmag  Kmag\nVega    0.1   0.2\nHD 12   9.5      \n")
    assert table.iloc[1].fillna(-1).to_list() == ["HD 12", 9.5, -1]


def test_a_votable_is_read_in_the_encoding_that_it_declares(read, tmp_path):
    text = saved("votable", tmp_path).decode().replace("utf-8", "gbk").replace("HD 12", "星")
    assert read(text.encode("gbk"))["id"][2] == "星"


def test_a_row_may_start_with_a_hash(read):
    assert list(read(CLEAN.replace("007", "#7"))["id"])[1] == "#7"


def test_a_votable_may_not_point_to_another_file(read, tmp_path):
    Table({"V": [1.0]}).write(tmp_path / "other.fits")
    with pytest.raises(InputError, match="outside itself"):
        read(
            '<?xml version="1.0"?><VOTABLE><RESOURCE><TABLE><FIELD name="V" datatype="double"/>'
            f'<DATA><FITS><STREAM href="{(tmp_path / "other.fits").as_uri()}"/></FITS></DATA>'
            "</TABLE></RESOURCE></VOTABLE>"
        )


def test_of_several_tables_the_only_one_with_stars_is_taken_and_two_are_a_question(read):
    def content(*tables):
        hdus = [fits.BinTableHDU(table, name=name) for name, table in tables]
        fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(file := io.BytesIO())
        return file.getvalue()

    log = ("LOG", Table({"night": [1], "seeing": [0.8]}))
    north, south = (("NORTH", Table({"Vmag": [9.0]})), ("SOUTH", Table({"Kmag": [7.0]})))
    assert read(content(log, north))["V"][0] == 9
    with pytest.raises(InputError, match=r"(?s)--table 1.*2  NORTH.*3  SOUTH"):
        read(content(log, north, south))
    for choice in (3, "SOUTH"):
        assert read(content(log, north, south), table=choice)["K"][0] == 7


def test_fits_nulls_scales_and_arrays_are_honoured(read):
    columns = [
        fits.Column("Teff", "I", null=32767, array=[5000, 32767]),
        fits.Column("Vmag", "J", unit="mmag", array=[9500, 8250]),
        fits.Column("spectrum", "3E", array=np.ones((2, 3))),
    ]
    fits.BinTableHDU.from_columns(columns).writeto(file := io.BytesIO())
    table = read(file.getvalue())
    np.testing.assert_equal(table[["teff", "V"]].to_numpy(), [[5000, 9.5], [np.nan, 8.25]])


def test_a_sheet_keeps_padded_ids_and_angles_that_excel_took_for_times(read):
    book = Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("stars")
    for row in (["My stars"], [], ["Name", "RA", "Dec", "V"]):
        sheet.append(row)
    sheet.append([7, datetime.time(12, 30), datetime.timedelta(hours=47, minutes=30), 9.5])
    sheet["A4"].number_format = "000"
    book.save(file := io.BytesIO())
    assert read(file.getvalue()).iloc[0].to_list() == ["007", 187.5, 47.5, 9.5]


README = """\
J/X/1/1    Stars
File Summary:
--------------------------------------------------------------------------------
stars.dat     30       2   The stars
--------------------------------------------------------------------------------
Byte-by-byte Description of file: stars.dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label     Explanations
--------------------------------------------------------------------------------
   1-  3  I3    ---     ID        Number
   5-  6  I2    h       RAh       Hours
   8-  9  I2    min     RAm       Minutes
  11- 13  I3    deg     DEd       Degrees
  15- 16  I2    arcmin  DEm       Minutes
  18- 22  F5.3  [K]     Teff      ?=9.999 Logarithm of temperature
      24  A1    ---   l_Vmag      Limit
  25- 28  F4.1  mag     Vmag      Magnitude
  30- 33  I4    0.1mas  Plx       Parallax
--------------------------------------------------------------------------------
(End)
"""


def test_a_cds_table_is_read_through_its_readme_by_any_of_three_names(tmp_path):
    (tmp_path / "ReadMe").write_text(README)
    rows = "007 01 30 -00 30 3.700  10.5  123\n008 02 00 +10 06 9.999 >15.0   10\n"
    (tmp_path / "stars.dat.gz").write_bytes(gzip.compress(rows.encode()))
    stars = pd.DataFrame(
        {"id": ["007", "008"], "ra": [22.5, 30], "dec": [-0.5, 10.1], "logteff": [3.7, np.nan]}
        | {"V": [10.5, np.nan], "parallax": [12.3, 1]}
    )
    for name in ("stars.dat.gz", "ReadMe", ""):
        assert_same(read_catalogue(tmp_path / name), stars)
    (tmp_path / "ReadMe").unlink()
    with pytest.raises(InputError, match="ReadMe"):
        read_catalogue(tmp_path / "stars.dat.gz")


def test_an_astropy_tables_units_and_masks_are_honoured():
    table = Table({"Plx": np.ma.array([0.1, 5], mask=[0, 1]), "id": [b"a", b"b"]})
    table["Plx"].unit = "arcsec"
    for given in (table, QTable(table)):
        assert_same(
            read_catalogue(given), pd.DataFrame({"id": ["a", "b"], "parallax": [100, None]})
        )

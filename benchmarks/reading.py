"""The reader at size: memory for FITS, a join of two long tables, and the check by the stars.

python benchmarks/reading.py memory [--rows 50000]   # and ten times as many, with 500 columns
python benchmarks/reading.py join [--rows 1000000]
python benchmarks/reading.py check FILE...
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.io import fits

from starfathom import Setup, fit, read_catalogue
from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.measurements.obstacles import obstacles, remedy
from starfathom.core.fitting.contradictions import contradictions
from starfathom.core.formats.source import file_source
from starfathom.core.setup import with_fallback

STAR = {"ra": 150.0, "dec": 30.0, "teff": 5600.0, "teff_err": 80.0, "logg": 4.4, "logg_err": 0.1}
STAR |= {"K": 9.5, "K_err": 0.02}


def wide_fits(path: Path, rows: int) -> None:
    """Written in blocks, so that this process stays small."""
    names = [*STAR, *(f"other{k}" for k in range(500 - len(STAR)))]
    block = np.ones(1000, [(name, ">f4") for name in names])
    for name, value in STAR.items():
        block[name] = value
    header = fits.BinTableHDU(block[:1].copy()).header
    header["NAXIS2"] = rows // 1000 * 1000
    with path.open("wb") as file:
        file.write((fits.PrimaryHDU().header.tostring() + header.tostring()).encode())
        for _ in range(rows // 1000):
            file.write(block.tobytes())
        file.write(bytes(-file.tell() % 2880))


def read_through(path: str) -> None:
    stars = sum(len(chunk) for chunk, _ in CatalogueFile.open(file_source(path)).chunks(20_000))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{Path(path).stat().st_size / 1e6:6.0f} MB, {stars:9,} stars: peak {peak:.0f} MB")


def memory(folder: Path, rows: int) -> None:
    for count in (rows, 10 * rows):
        wide_fits(folder / "wide.fits", count)
        subprocess.run([sys.executable, "-P", __file__, "read", folder / "wide.fits"], check=True)


def join(folder: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    ra, dec = random.uniform(0, 360, rows), np.degrees(np.arcsin(random.uniform(-1, 1, rows)))
    ids = random.integers(10**17, 6 * 10**18, rows)
    first = pd.DataFrame({"source_id": ids, "ra": ra, "dec": dec, "teff": 5600.0, "teff_err": 80.0})
    second = first.iloc[random.permutation(rows), :3].assign(Kmag=9.5, e_Kmag=0.02)
    second["dec"] += random.normal(0, 0.2 / 3600, rows)
    first.to_parquet(folder / "first.parquet")
    second.to_parquet(folder / "second.parquet", index=False)
    for on in (None, "position"):
        start, cpu = time.perf_counter(), time.process_time()
        stars = read_catalogue(folder / "first.parquet", join=folder / "second.parquet", join_on=on)
        spent = f"{time.perf_counter() - start:.1f} s, {time.process_time() - cpu:.1f} s of CPU"
        print(f"{spent}. {stars.attrs['notes'][1]}")


def check(paths: list[str]) -> None:
    """Each file is given the example errors that a refusal would suggest."""
    for path in paths:
        file, setup = CatalogueFile.open(file_source(path), Choices(table="1")), Setup.load("field")
        words = remedy(file, setup)
        for option, pair in zip(words[::2], words[1::2], strict=True):
            if option == "--error":
                setup = with_fallback(setup, pair.split("=")[0], float(pair.split("=")[1]))
        if obstacles(file, setup):
            print(f"{path}: needs options")
            continue
        head = file.head()
        fit(head[:: len(head) // 100 + 1], setup, check=False)  # the index is the fit's own cost
        start = time.process_time()
        warnings = contradictions(head, setup)
        print(
            f"{path}: {time.process_time() - start:.2f} s of CPU; {' '.join(warnings) or 'silent'}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("memory", "join", "check", "read"))
    parser.add_argument("files", nargs="*")
    parser.add_argument("--rows", type=int)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.what == "memory":
            memory(Path(folder), options.rows or 50_000)
        elif options.what == "join":
            join(Path(folder), options.rows or 1_000_000)
        elif options.what == "check":
            check(options.files)
        else:
            read_through(options.files[0])


if __name__ == "__main__":
    main()

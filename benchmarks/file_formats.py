"""Reading catalogues and writing results: python benchmarks/file_formats.py [STARS]

Each format is timed beside the plain pandas call for it, which maps, checks and records nothing.
Times are of the processor.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from starfathom.core.catalogue.output.write import write_table
from starfathom.core.catalogue.read import CatalogueFile
from starfathom.core.formats.source import file_source

MEANS = {"teff": 5000, "logg": 3, "mh": 0, "J": 11, "K": 10.5, "parallax": 2}
RESULT_COLUMNS = 35


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def read(path):
    return sum(len(stars) for stars, _ in CatalogueFile.open(file_source(path)).chunks())


def main(n):
    random = np.random.default_rng(0)
    ids = pd.Series(random.integers(10**18, 7 * 10**18, n)).astype(str)
    stars = pd.DataFrame({"id": ids, "l": random.uniform(0, 360, n), "b": random.uniform(0, 90, n)})
    for name, mean in MEANS.items():
        error = 100 if name == "teff" else 0.1
        stars[name], stars[f"{name}_err"] = random.normal(mean, error, n), error
    result = pd.DataFrame(random.lognormal(size=(n, RESULT_COLUMNS))).add_prefix("x").assign(id=ids)
    peers = {"parquet": ("read_parquet", "to_parquet"), "csv": ("read_csv", "to_csv")}
    print(f"{n:,} stars\nformat   read (s)  / pandas  write (s)  / pandas")
    with tempfile.TemporaryDirectory() as folder:
        for ending in ("parquet", "fits", "csv", "ecsv"):
            path, out = Path(folder, f"stars.{ending}"), Path(folder, f"out.{ending}")
            write_table(stars.head(10), path)  # so that no import is timed
            read(path)
            write_table(stars, path)
            ours, ratios = (seconds(read, path), seconds(write_table, result, out)), ("", "")
            if ending in peers:
                reader, writer = getattr(pd, peers[ending][0]), getattr(result, peers[ending][1])
                theirs = seconds(reader, path), seconds(writer, out)
                ratios = [f"{a / b:.2f}" for a, b in zip(ours, theirs, strict=True)]
            print(f"{ending:8} {ours[0]:8.2f} {ratios[0]:>9} {ours[1]:10.2f} {ratios[1]:>9}")
            out.unlink()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)

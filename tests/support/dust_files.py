"""Small 3-D dust maps in the published layouts. Each has a wall of dust, and little else."""

import h5py
import numpy as np
from astropy.io import fits

NSIDE = 2
PIXELS = 12 * NSIDE**2
WALL, THIN, THICK = 500.0, 0.1, 2.0  # its distance in pc, and A_V in front of it and behind


def write_bayestar(path, reliable=(5.0, 14.0)):
    """The pixels north of about b = −20° alone."""
    moduli = np.arange(4, 19, 0.125)
    nested = np.arange(PIXELS * 2 // 3)
    fields = [("nside", "u4"), ("healpix_index", "u8"), ("converged", "u1")]
    fields += [("DM_reliable_min", "f4"), ("DM_reliable_max", "f4"), ("n_stars", "u4")]
    pixels = np.array([(NSIDE, k, 1, *reliable, 100) for k in nested], fields)
    reddening = np.where(moduli < 5 * np.log10(WALL / 10), THIN, THICK) / 2.742
    best = np.tile(reddening, (len(pixels), 1)).astype("f4")
    with h5py.File(path, "w") as file:
        file.create_dataset("pixel_info", data=pixels).attrs["DM_bin_edges"] = moduli
        file["best_fit"], file["samples"] = best, np.stack([best, best], axis=1)
    return str(path)


def write_edenhofer(path):
    edges = np.geomspace(69, 1250, 101)
    density = np.full((100, PIXELS), 1e-9, "f4")
    shell = np.searchsorted(edges, WALL) - 1
    density[shell] = (THICK - THIN) / 2.8 / np.diff(edges)[shell]
    header = fits.Header({"NSIDE": NSIDE, "ORDERING": "NEST"})
    inner = header.copy()
    inner["CTYPE"] = "inner density integrated within 68.8 pc"

    def table(name, values):
        return fits.BinTableHDU.from_columns([fits.Column(name, "E", array=values)])

    parts = [
        fits.PrimaryHDU(),
        fits.ImageHDU(density, header, name="MEAN"),
        fits.ImageHDU(density / 10, header, name="STD."),
        table("radial pixel centers", (edges[1:] + edges[:-1]) / 2),
        table("radial pixel boundaries", edges),
        fits.ImageHDU(np.full(PIXELS, THIN / 2.8, "f4"), inner, name="MEAN OF INTEGRATED INNER"),
    ]
    fits.HDUList(parts).writeto(path)
    return str(path)

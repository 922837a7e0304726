"""The problems of the files in test/data/version_1, which release 1.0 wrote.

Run with that release on the path, this script writes them anew.
"""

import numpy as np
from references import DATA

import triqs_ded as ded

FOLDER = DATA / "version_1"
Z = 1j * np.array([0.1, 0.5, 3.0])
BAND = ded.Semicircle()
PROBLEMS = {
    "nearly_equal": {"bath": [BAND, BAND], "eps_d": [-1.0, -1.000001], "U": 2.0, "J": 0.3},
    "attraction": {"bath": BAND, "eps_d": 0.9, "U": -2.0},
}
SIZE = {"beta": 20.0, "n_sites": 2, "n_samples": 4, "n_threads": 1}


if __name__ == "__main__":
    if ded.__version__ != "1.0.0":
        raise SystemExit("only release 1.0 writes format version 1")
    FOLDER.mkdir(exist_ok=True)
    values = {}
    for name, inputs in PROBLEMS.items():
        result = ded.solve(**inputs, **SIZE)
        result.save(FOLDER / f"{name}.h5")
        values[name] = [result.sigma(Z, error=kind) for kind in (None, "total")]
    np.savez(FOLDER / "sigma.npz", **values)

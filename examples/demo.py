"""Prove a rate for the Chambolle-Pock method, check the saved proof, and map its O(1/k) region."""

import sys
from pathlib import Path

import numpy as np

import lyapunov_iqc as li

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(exist_ok=True)

f = li.SmoothStronglyConvex(mu=0.05, L=50)
result = li.linear_rate(li.algorithms.chambolle_pock(tau=1.6, sigma=1.6, theta=0.22), [f, f])
print(result)

path = folder / "chambolle_pock.json"
result.certificate.save(path)
print(f"wrote {path}; it verifies: {li.Certificate.load(path).verify()}")


def converges(tau, theta):
    method = li.algorithms.chambolle_pock(tau, tau, theta)
    return li.sublinear_rate(method, [li.Convex(), li.Convex()])


grid = {"tau": np.arange(50, 171, 2) / 100, "theta": np.arange(0, 801, 4) / 100}
region = li.sweep(converges, grid, refine=4)
print(region)
region.plot().figure.savefig(folder / "chambolle_pock_region.png", dpi=150)
print(f"wrote {folder / 'chambolle_pock_region.png'}")

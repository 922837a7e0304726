"""The cost and the error of G(iω) at default settings, beside an earlier release.

    git clone . ../old && git -C ../old checkout 4d86c34 && pip install --no-deps -t ../1.0 ../old
    python benchmark/iteration.py --release ../1.0

Each solve runs in a process of its own, on one thread. Its CPU time includes the fit of the bath.
A case without an outside reference is set against a run with a site more, more twists and a cut
of 5e-5, which takes 3 to 8 times as long.
"""

import argparse
import ast
import os
import pickle
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from _common import print_machine, print_table, timed
from references import (
    PUBLIC,
    in_basis,
    joined_copies,
    material_case,
    matrix_case,
    nrg_case,
    random_unitary,
)

import triqs_ded as ded

N_IW = 1025


def summary(result, wn, green):
    errors, plan = result.total_errors, result._run.parts[0].design.plan
    return {
        "green": green,
        "green_error": result.green(1j * wn, matrix=True, error="total").max(),
        "mass": np.array([1 / result.quasiparticle_weight, errors.quasiparticle_weight]),
        "moment": np.array([result.magnetization, errors.magnetization]),
        "sizes": (plan.n_sites, getattr(plan, "twists", 0), plan.cut),
        "size": repr(result).split(", ", 1)[1].rsplit(", ", 1)[0],
    }


def through_solver(beta, **options):
    """The second iteration of a loop, containers and all."""
    case = nrg_case(f"flat_U3_e-1.5_G0.3_b{beta}")
    solver = ded.DEDSolver(float(beta), [("up", 1), ("down", 1)], n_iw=N_IW)
    z = 1j * np.pi / beta * (2 * np.arange(N_IW) + 1)
    delta = ded.FlatBand(case.nrg["gamma"], case.nrg["half_bandwidth"])(z)

    def iteration(factor):
        weiss = 1 / (z - case.nrg["eps_d"] - factor * delta)
        for _, g in solver.G0_iw:
            g.data[:, 0, 0] = np.r_[weiss[::-1].conj(), weiss]
        solver.solve(h_int=float(case.nrg["U"]), **options)

    iteration(1.01)
    seconds, _ = timed(partial(iteration, 1.0), time.process_time)
    count = min(len(case.wn), N_IW)
    green = solver.G_iw["up"].data[N_IW : N_IW + count, 0, 0]
    return seconds, summary(solver.result, case.wn[:count], green), case.green[None][:count]


def through_solve(pose, beyond=None, **options):
    """`pose` returns the inputs, the frequencies, and G[a, b, frequency] or None. `beyond` are the
    sizes of a run that this one is to check."""
    if beyond:
        from triqs_ded._planning.growth import SMALLEST, Sizes

        larger = Sizes(*beyond[:2], SMALLEST.cut).grown("n_sites").grown("twists").grown("cut")
        options |= {"tolerance": 1.0, "_last_sizes": {(0, 1, 2): larger}}

    def work():
        inputs, wn, reference = pose()
        result = ded.solve(**inputs, **options)
        spins = [None] if reference is not None else ["up", "down"]
        green = np.array([result.green(1j * wn, spin=spin, matrix=True) for spin in spins])
        return result, wn, green, reference

    seconds, (result, wn, green, reference) = timed(work, time.process_time)
    return seconds, summary(result, wn, green), reference


def diagonal(case, n_orbitals):
    green = np.broadcast_to(case.green[None], (n_orbitals, len(case.wn)))
    return case.inputs, case.wn, np.eye(n_orbitals)[..., None] * green


def matrix(turned):
    inputs, wn, green = matrix_case()
    if turned:
        unitary = random_unitary(4, 0)
        inputs = in_basis(inputs, unitary)
        green = unitary.conj().T @ np.kron(np.eye(2), green) @ unitary
    return inputs, wn, np.moveaxis(green, 0, -1)


def ruthenate(beta, field=0.0, polarization=0.0):
    """The bath of Sr₂RuO₄. `field` splits the levels of the spins, and `polarization` the baths."""
    inputs = material_case("sr2ruo4_b50").inputs
    wn = np.pi / beta * (2 * np.arange(N_IW) + 1)

    def baths(shift):
        planar, other = (ded.MatsubaraBath(wn, x(1j * wn - shift)) for x in inputs["bath"][:2])
        return [planar, other, other]

    signs = {"up": -1, "down": 1}
    bath = (
        {s: baths(sign * polarization) for s, sign in signs.items()} if polarization else baths(0)
    )
    levels = {s: inputs["eps_d"] + sign * field * np.eye(3) for s, sign in signs.items()}
    return inputs | {"beta": beta, "bath": bath, "eps_d": levels}, wn[:100], None


def _cases():
    poses = {
        "matrix2_b20": partial(matrix, False),
        "matrix2_complex": partial(matrix, True),
        "flat_T0": lambda: diagonal(nrg_case("flat_U3_e-1.5_G0.3_T0"), 1),
        "joined_T0": lambda: diagonal(joined_copies("semi_U2_e-1_T0", 3), 3),
    }
    if PUBLIC.is_dir():
        for name in ("srvo3_b20", "hund_metal_b50", "sr2ruo4_b50"):
            poses[name] = lambda name=name: diagonal(material_case(name), 3)
        poses["sr2ruo4_b200"] = partial(ruthenate, 200.0)
        poses["field"] = partial(ruthenate, 30.0, field=0.02)
        poses["polarized"] = partial(ruthenate, 30.0, polarization=0.05)
    solvers = {f"solver_b{beta}": partial(through_solver, beta) for beta in (20, 100)}
    return solvers | {name: partial(through_solve, pose) for name, pose in poses.items()}


CASES = _cases()


def in_own_process(name, path=None, **options):
    """With the package that lies at `path`."""
    paths = filter(None, [path, os.environ.get("PYTHONPATH")])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--worker", repr((name, options))]
    return pickle.loads(subprocess.check_output(command, env=environment))


def against_long_run(found, long):
    """For G, the masses and the moments: the relative deviation, and that over the errors."""
    deviation = np.abs(found["green"] - long["green"]).max()
    allowed = np.hypot(found["green_error"], long["green_error"])
    remarks = [f"G {deviation / np.abs(long['green']).max():.2%} ({deviation / allowed:.1f} σ)"]
    for name, factor in (("mass", long["mass"][0] ** 2), ("moment", 1)):
        (value, error), (exact, own) = found[name], long[name]
        if np.abs(exact).max() > 1e-9:
            change = np.abs(value - exact)
            excess = np.max(change / (factor * np.hypot(error, own)))
            remarks.append(f"{name} {np.max(change / np.abs(exact)):.1%} ({excess:.1f} σ)")
    return ", ".join(remarks)


def row(name, released, args):
    runs = [in_own_process(name, random_seed=seed) for seed in range(args.seeds)]
    seconds, found, (reference, *_) = zip(*runs, strict=True)
    remark, old = "", ("", "", "")
    if reference is None:
        spent, long, _ = in_own_process(name, random_seed=args.seeds, beyond=found[0]["sizes"])
        reference = long["green"]
        remark = "; ".join(against_long_run(each, long) for each in found)
        remark = f"Long run ({long['size']}; {spent:.0f} s): {remark}"
    if released:
        spent, theirs, _ = released
        deviation = np.abs(theirs["green"] - reference).max()
        old = f"{spent:.3g}", f"{deviation:.1e}", f"{spent / max(seconds):.3g}"
    return (
        name,
        "; ".join(dict.fromkeys(each["size"] for each in found)),
        ", ".join(f"{each:.3g}" for each in seconds),
        ", ".join(f"{np.abs(each['green'] - reference).max():.1e}" for each in found),
        ", ".join(f"{each['green_error']:.1e}" for each in found),
        *old,
        remark,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--release", help="a folder in which an earlier release is installed")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--jobs", type=int, default=1, help="cases that run at a time")
    parser.add_argument("--worker", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        name, options = ast.literal_eval(args.worker)
        warnings.simplefilter("ignore", ded.InputWarning)
        outcome = CASES[name](**options, n_threads=1, progress=False)
        sys.stdout.buffer.write(pickle.dumps(outcome))
        return
    print_machine()
    header = "Case", "Sizes", "CPU, s", "ΔG", "Reported", "Release, s", "Its ΔG", "Ratio", "Also"
    with ThreadPoolExecutor(args.jobs) as pool:
        released = list(
            pool.map(lambda x: args.release and in_own_process(x, args.release), args.only)
        )
        print_table(header, pool.map(partial(row, args=args), args.only, released))


if __name__ == "__main__":
    main()

"""solid_dmft's own cycle, on square lattices."""

import subprocess
import sys

import numpy as np
import pytest

import triqs_ded as ded

pytest.importorskip(
    "solid_dmft.main", reason="needs solid_dmft, its TRIQS and dft_tools", exc_type=ImportError
)

BETA, U, MU, N_IW = 4.0, 4.0, 1.5, 256
W = np.linspace(-10, 10, 81)
WN = (2 * np.arange(N_IW) + 1) * np.pi / BETA
COSINES = np.cos(2 * np.pi * np.arange(6) / 6)
BAND = -2 * np.add.outer(COSINES, COSINES).ravel()
CONFIG = f"""
[solver]
type = "ded"
n_sites = 4
n_samples = 32
[general]
seedname = "model"
jobname = "out"
beta = {BETA}
n_iw = {N_IW}
n_tau = 2001
n_w = {len(W)}
w_range = [{W[0]}, {W[-1]}]
h_int_type = "kanamori"
U = {U}
J = 0.0
dc = false
fixed_mu_value = {MU}
n_iter_dmft = 2
"""


def write_model(directory, h_k):
    """With one inequivalent impurity for each orbital."""
    from triqs_dft_tools.converters.hk import HkConverter

    n = h_k.shape[-1]
    lines = [len(h_k), n, n, *(f"{i} {i} 0 1" for i in range(1, n + 1))]
    lines += [n, *(f"{i} {i} 0 1 0 0" for i in range(1, n + 1)), *["1 1"] * n]
    lines += [x for h in h_k for x in (*h.real.ravel(), *h.imag.ravel())]
    (directory / "model").write_text("\n".join(map(str, lines)))
    HkConverter(str(directory / "model")).convert_dft_input()


def run_solid_dmft(directory, config):
    from h5 import HDFArchive

    (directory / "dmft_config.toml").write_text(config)
    command = [sys.executable, "-m", "triqs_ded.solid_dmft"]
    process = subprocess.run(command, cwd=directory, capture_output=True, text=True, timeout=600)
    assert process.returncode == 0, process.stdout[-2000:] + process.stderr
    with HDFArchive(str(directory / "out/model.h5"), "r") as archive:
        results = archive["DMFT_results"]
        return dict(results["last_iter"].items()) | {"E_int": results["observables"]["E_int"]}


def test_a_restarted_run_agrees_with_the_loop_written_by_hand(tmp_path):
    write_model(tmp_path, BAND[:, None, None])
    run_solid_dmft(tmp_path, CONFIG)
    stored = run_solid_dmft(tmp_path, CONFIG + "store_solver = true\ncalc_energies = true")

    sigma = np.zeros(N_IW)
    for _ in range(4):
        g_local = (1 / ((1j * WN + MU - sigma)[:, None] - BAND)).mean(axis=1)
        bath = ded.MatsubaraBath(WN, 1j * WN + MU - sigma - 1 / g_local)
        result = ded.solve(bath, -MU, U, beta=BETA, n_sites=4, n_samples=32)
        sigma = result.sigma(1j * WN)

    def data(name):
        return stored[name]["down_0"].data[:, 0, 0]

    np.testing.assert_allclose(data("Sigma_freq_0")[N_IW:], sigma, atol=2e-3)
    np.testing.assert_allclose(data("Gimp_freq_0")[N_IW:], result.green(1j * WN), atol=1e-3)
    np.testing.assert_allclose(data("Sigma_Refreq_0"), result.sigma_real_axis(W), atol=0.05)
    assert -2 * data("Gimp_time_0")[-1].real == pytest.approx(result.density, abs=0.01)
    assert stored["E_int"][0][-1] == pytest.approx(U * result.double_occupancy, abs=1e-3)


def test_a_command_gives_any_stored_iteration_its_spectrum(tmp_path):
    from h5 import HDFArchive

    def sigma_w(group):
        with HDFArchive(str(tmp_path / "out/model.h5"), "r") as archive:
            return archive["DMFT_results"][group]["Sigma_Refreq_0"]["up_0"].data[:, 0, 0]

    write_model(tmp_path, BAND[:, None, None])
    run_solid_dmft(tmp_path, CONFIG + "h5_save_freq = 1")
    np.testing.assert_array_equal(sigma_w("it_2"), sigma_w("last_iter"))
    preview, last = sigma_w("it_1"), sigma_w("last_iter")
    command = [sys.executable, "-m", "triqs_ded.solid_dmft", "--spectrum", "out/model.h5"]
    subprocess.run([*command, "--iteration", "1"], cwd=tmp_path, check=True)
    g_local = (1 / ((1j * WN + MU)[:, None] - BAND)).mean(axis=1)
    bath = ded.MatsubaraBath(WN, 1j * WN + MU - 1 / g_local)
    first = ded.solve(bath, -MU, U, beta=BETA, n_sites=4, n_samples=32).sigma_real_axis(W)
    np.testing.assert_allclose(sigma_w("it_1"), first, atol=0.01)
    np.testing.assert_array_equal(sigma_w("last_iter"), last)
    assert np.abs(preview - first).max() > 0.05
    assert preview.imag.sum() == pytest.approx(first.imag.sum(), rel=0.1)
    refusal = subprocess.run([*command, "--iteration", "7"], cwd=tmp_path, capture_output=True)
    assert b"does not hold iteration 7" in refusal.stderr


def test_an_input_for_cthyb_gets_the_entries_of_cthyb(tmp_path):
    write_model(tmp_path, BAND[:, None, None])
    cthyb = """[solver]
length_cycle = 100
n_warmup_cycles = 1e3
n_cycles_tot = 1e5
random_seed = "7 + 1000 * rank"
delta_interface = true
measure_density_matrix = true
measure_pert_order = true
measure_chi = "NN"
measure_G_l = true
n_l = 20
crm_dyson_solver = true"""
    config = (
        CONFIG.replace("[solver]", cthyb) + "dlr_wmax = 20\ndlr_eps = 1e-8\ncalc_energies = true"
    )
    stored = run_solid_dmft(tmp_path, config)
    entries = (
        "Delta_time full_dens_mat h_loc_diag Sigma_moments G_moments Sigma_Hartree G_time_orig"
    )
    entries += " Gimp_l pert_order_imp pert_order_total_imp O_NN_time G_time_dlr Sigma_dlr"
    assert {f"{name}_0" for name in entries.split()} <= set(stored)
    assert len(stored["Gimp_l_0"]["up_0"].data) == 20
    density = 2 * stored["Sigma_Hartree_0"]["up_0"].item().real / U
    squared = density + 2 * stored["E_int"][0][-1] / U
    assert stored["O_NN_time_0"].data[0] == pytest.approx(squared, abs=1e-3)


def test_a_copied_antiferromagnetic_site_gets_the_real_axis_too(tmp_path):
    write_model(tmp_path, BAND[:, None, None] * np.array([[0, 1], [1, 0]]))
    magnetic = "magnetic = true\nafm_order = true\nmagmom = [1.0, -1.0]\ncalc_energies = true"
    stored = run_solid_dmft(tmp_path, CONFIG + magnetic)
    first, second = stored["Sigma_Refreq_0"], stored["Sigma_Refreq_1"]
    assert np.abs(first["up_0"].data - first["down_0"].data).max() > 0.1
    np.testing.assert_array_equal(second["up_0"].data, first["down_0"].data)
    np.testing.assert_array_equal(second["down_0"].data, first["up_0"].data)
    assert stored["Sigma_Hartree_1"]["up_0"] == stored["Sigma_Hartree_0"]["down_0"]
    assert stored["E_int"][0][-1] == stored["E_int"][1][-1] > 0

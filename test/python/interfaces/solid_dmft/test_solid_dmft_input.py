"""solid_dmft's own reader of input files, which runs without TRIQS."""

from importlib.resources import files

import pytest

pytest.importorskip("solid_dmft", reason="needs solid_dmft")
tomllib = pytest.importorskip("tomllib")

from solid_dmft.io_tools import postproc_toml_dict, verify_input_params  # noqa: E402

from triqs_ded import InputWarning  # noqa: E402
from triqs_ded._interfaces.solid_dmft.options import accept_solver_type, solve_options  # noqa: E402

GENERAL = {"seedname": "model", "h_int_type": "kanamori", "n_iter_dmft": 1, "beta": 10.0}


@pytest.fixture
def read(monkeypatch):
    for module, name in (
        (postproc_toml_dict, "merge_config_with_default"),
        (verify_input_params, "verify_before_dmft_cycle"),
    ):
        monkeypatch.setattr(module, name, getattr(module, name))
    accept_solver_type()
    defaults = tomllib.loads((files("solid_dmft.io_tools") / "default.toml").read_text())

    def read(solver, **general):
        config = {"general": GENERAL | general, "solver": solver}
        params = postproc_toml_dict.merge_config_with_default(config, defaults, {"solver": "type"})
        verify_input_params.verify_before_dmft_cycle(params)
        return params["solver"]

    return read


def test_only_the_given_options_reach_the_solver(read):
    (section,) = read({"type": "ded", "n_sites": 3, "constraint": False})
    assert section["type"] == "ded"
    assert solve_options(section) == {"n_sites": 3, "constraint": False, "off_diag_threshold": 0}


def test_a_section_for_cthyb_needs_only_its_type_changed(read):
    cthyb = {
        "length_cycle": 400,
        "n_warmup_cycles": 1e3,
        "n_cycles_tot": 1e4,
        "max_time": -1,
        "delta_interface": True,
        "perform_tail_fit": True,
        "random_seed": "123 * it + 34 * rank + 7",
    }
    with pytest.warns(InputWarning, match="DED: length_cycle, n_cycles_tot, n_warmup_cycles, perf"):
        (section,) = read({"type": "ded"} | cthyb)
    assert [solve_options(section, it)["random_seed"] for it in (1, 2)] == [130, 253]


def test_energies_come_from_the_density_matrix_unless_it_is_turned_off(read):
    def measures(section, **general):
        return read({"type": "ded"} | section, **general)[0]["measure_density_matrix"]

    assert measures({}, calc_energies=True)
    assert not measures({})
    assert not measures({"measure_density_matrix": False}, calc_energies=True)


def test_other_impurities_keep_their_solvers(read):
    ours, theirs = read(
        [{"type": "ded", "idx_impurities": [0]}, {"type": "hartree", "idx_impurities": [1]}]
    )
    assert (ours["type"], theirs["type"], theirs["method"]) == ("ded", "hartree", "krylov")


def test_another_solver_may_have_a_dynamic_interaction(read):
    sections = [{"type": "ded", "idx_impurities": [0]}, {"type": "hartree", "idx_impurities": [1]}]
    assert len(read(sections, h_int_type=["crpa", "dyn_density_density"])) == 2
    with pytest.raises(ValueError, match="dyn_density_density"):
        read(sections, h_int_type=["dyn_density_density", "crpa"])


@pytest.mark.parametrize(
    ("solver", "general", "message"),
    [
        ({"n_sample": 3}, {}, "Unknown keys {'n_sample'}"),
        ({"n_samples": 0}, {}, "n_samples is 0"),
        ({"sampling": "matchd"}, {}, "did you mean 'matched'"),
        ({"max_time": -5}, {}, "max_time is -5"),
        ({"n_threads": 1.5}, {}, "n_threads must be a whole number"),
        ({"imag_threshold": "1e-5"}, {}, "imag_threshold must hold numbers"),
        ({"random_seed": "123 * iteration"}, {}, "random_seed .* has no value"),
        ({"measure_chi": "SxSx"}, {}, "did you mean 'SzSz'"),
        ({"delta_interface": "yes"}, {}, "delta_interface must be true or false"),
        ({"crm_dyson_solver": True}, {}, "needs general.dlr_wmax"),
        ({"loc_n_min": 1}, {}, "loc_n_min = 1 excludes states"),
        ({}, {"w_range": [5, -5]}, "w_range"),
        ({}, {"beta": "<none>"}, "needs general.beta"),
        ({}, {"gw_embedding": True}, "does not support gw_embedding"),
        ({}, {"h_int_type": "dyn_density_density"}, "dyn_density_density.*screening"),
        ({}, {"h_int_type": ["kanamori", "dyn_full"]}, "dyn_full.*screening"),
        ({"idx_impurities": [1]}, {"h_int_type": "dyn_full"}, "dyn_full.*screening"),
        ({}, {"dc_type": "crpa_dynamic"}, "crpa_dynamic.*screening"),
        ({}, {"h_int_type": "hund"}, 'Invalid "h_int_type"'),
    ],
)
def test_bad_input_is_named(read, solver, general, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read({"type": "ded"} | solver, **general)

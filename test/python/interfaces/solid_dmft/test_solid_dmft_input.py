"""solid_dmft's own reader of input files, which runs without TRIQS."""

from importlib.resources import files

import pytest

pytest.importorskip("solid_dmft", reason="needs solid_dmft")
tomllib = pytest.importorskip("tomllib")

from solid_dmft.io_tools import postproc_toml_dict, verify_input_params  # noqa: E402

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
    assert solve_options(section) == {"n_sites": 3, "constraint": False}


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
    with pytest.raises(ValueError, match=message):
        read({"type": "ded"} | solver, **general)

// The one binding module. It checks every shape and value before the core sees it.
#include <triqs_ded/linalg/cancel.hpp>
#include <triqs_ded/solver/solve.hpp>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <chrono>

namespace py = pybind11;
using namespace py::literals;
using namespace triqs_ded;

namespace {

template <typename T> using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Shape = std::vector<py::ssize_t>;

void require_shape(const py::array &array, const Shape &shape, const std::string &name) {
  if (std::cmp_equal(array.ndim(), shape.size()) &&
      std::equal(shape.begin(), shape.end(), array.shape()))
    return;
  throw std::invalid_argument(name + " must have the shape " +
                              py::str(py::tuple(py::cast(shape))).cast<std::string>());
}

std::unique_ptr<HilbertSpace> make_space(int n_sites, std::vector<std::pair<int, int>> links,
                                         const Array<double> &interaction, bool equal_spins) {
  const py::ssize_t n = interaction.ndim() == 5 ? interaction.shape(1) : 1;
  require_shape(interaction, {3, n, n, n, n}, "interaction");
  Structure structure{static_cast<int>(n), n_sites, std::move(links), {}, equal_spins};
  const py::ssize_t size = n * n * n * n;
  for (py::ssize_t k = 0; k < 3; ++k)
    structure.interaction[k].assign(interaction.data() + k * size,
                                    interaction.data() + (k + 1) * size);
  return std::make_unique<HilbertSpace>(std::move(structure));
}

/// Copies the matrices, which another Python thread could change once the GIL is released.
std::vector<double> checked_matrices(const Structure &structure, const Array<double> &one_body,
                                     py::ssize_t n_models) {
  const py::ssize_t n = structure.n_sites;
  require_shape(one_body, {n_models, 2, n, n}, "one_body");
  std::vector<bool> allowed(n * n);
  for (py::ssize_t i = 0; i < n; ++i) allowed[i * n + i] = true;
  for (const auto &[i, j] : structure.links) allowed[i * n + j] = allowed[j * n + i] = true;
  std::vector<double> values(one_body.data(), one_body.data() + one_body.size());
  for (py::ssize_t k = 0; k < one_body.size(); ++k) {
    const py::ssize_t place = k % (n * n), mirror = k - place + place % n * n + place / n;
    if (!(std::abs(values[k]) < 1e50) || values[k] != values[mirror] ||
        (values[k] != 0 && !allowed[place]))
      throw std::invalid_argument("one_body must be finite, symmetric, and zero off the links");
  }
  return values;
}

template <typename Member>
Array<double> stack(const std::vector<Solution> &solutions, Shape shape, Member member) {
  shape.insert(shape.begin(), count(solutions));
  Array<double> stacked(shape);
  std::fill_n(stacked.mutable_data(), stacked.size(), 0.0);
  for (int i = 0; i < count(solutions); ++i)
    if (solutions[i].n_states > 0) std::ranges::copy(member(solutions[i]), stacked.mutable_data(i));
  return stacked;
}

/// (model of each pole, energies, amplitudes)
py::tuple concatenate(const std::vector<Solution> &solutions, int channel, Poles Channel::*member,
                      py::ssize_t width) {
  std::vector<py::ssize_t> models;
  std::vector<double> energies, amplitudes;
  for (int i = 0; i < count(solutions); ++i) {
    if (solutions[i].n_states == 0) continue;
    const Poles &poles = solutions[i].channels[channel].*member;
    models.insert(models.end(), poles.energies.size(), i);
    energies.insert(energies.end(), poles.energies.begin(), poles.energies.end());
    amplitudes.insert(amplitudes.end(), poles.amplitudes.begin(), poles.amplitudes.end());
  }
  const py::ssize_t n = count(models);
  return py::make_tuple(Array<py::ssize_t>(n, models.data()), Array<double>(n, energies.data()),
                        Array<double>(Shape{n, width}, amplitudes.data()));
}

py::dict to_arrays(const HilbertSpace &space, const std::vector<Solution> &solutions) {
  const Structure &structure = space.structure();
  py::list channels;
  for (int spin = up; spin <= (structure.equal_spins ? up : down); ++spin)
    for (const auto &orbitals : space.orbital_groups()) {
      const int c = count(channels);
      const py::ssize_t n = count(orbitals);
      channels.append(py::dict(
          "spin"_a = spin, "orbitals"_a = orbitals,
          "density"_a = stack(solutions, {n, n}, [=](auto &s) { return s.channels[c].density; }),
          "hartree"_a = stack(solutions, {n, n}, [=](auto &s) { return s.channels[c].hartree; }),
          "self_energy"_a = concatenate(solutions, c, &Channel::self_energy, n),
          "green"_a = concatenate(solutions, c, &Channel::green, n)));
    }
  return py::dict(
      "n_states"_a = stack(solutions, {}, [](auto &s) { return std::array{1.0 * s.n_states}; }),
      "every_pole"_a = stack(
          solutions, {},
          [](auto &s) {
            return std::array{std::ranges::all_of(s.channels, &Channel::every_pole) ? 1.0 : 0.0};
          }),
      "ground_energy"_a = stack(solutions, {}, [](auto &s) { return std::array{s.ground_energy}; }),
      "particle_distribution"_a = stack(solutions, {2 * structure.n_sites + 1},
                                        [](auto &s) { return s.particle_distribution; }),
      "double_occupancy"_a =
          stack(solutions, {structure.n_orbitals}, [](auto &s) { return s.double_occupancy; }),
      "channels"_a = channels);
}

py::dict solve_models(const HilbertSpace &space, const Array<double> &one_body,
                      const Array<int> &guess, const Array<int> &wanted_particles,
                      const Parameters &parameters, int n_threads) {
  const py::ssize_t n_models = one_body.ndim() > 0 ? one_body.shape(0) : 0;
  const py::ssize_t n = space.structure().n_sites;
  const auto matrices = checked_matrices(space.structure(), one_body, n_models);
  require_shape(guess, {n_models, 2}, "guess");
  require_shape(wanted_particles, {n_models, 2}, "wanted_particles");
  if (!std::all_of(guess.data(), guess.data() + guess.size(),
                   [=](int particles) { return 0 <= particles && particles <= n; }))
    throw std::invalid_argument("guess must lie between 0 and n_sites");
  std::vector<Task> tasks;
  tasks.reserve(n_models);
  for (py::ssize_t i = 0; i < n_models; ++i)
    tasks.push_back({{&matrices[2 * i * n * n], &matrices[(2 * i + 1) * n * n]},
                     {guess.at(i, 0), guess.at(i, 1)},
                     {wanted_particles.at(i, 0), wanted_particles.at(i, 1)}});
  std::vector<Solution> solutions;
  try {
    const py::gil_scoped_release release;
    solutions = solve_batch(space, tasks, parameters, n_threads, [] {
      const py::gil_scoped_acquire acquire;
      return PyErr_CheckSignals() != 0;
    });
  } catch (const Cancelled &) {
    throw py::error_already_set();
  }
  return to_arrays(space, solutions);
}

struct CheckedSector {
  std::vector<double> matrices;
  const Sector *sector;

  CheckedSector(const HilbertSpace &space, const Array<double> &one_body,
                std::array<int, 2> particles, int parity)
      : matrices(checked_matrices(space.structure(), one_body, 1)) {
    if (parity < 0 || parity >= space.n_parities())
      throw std::invalid_argument("parity must lie below n_parities");
    sector = &space.sector({particles, parity});
  }
  [[nodiscard]] OneBody one_body() const {
    return {matrices.data(), &matrices[matrices.size() / 2]};
  }
};

std::vector<double> sector_energies(const HilbertSpace &space, const Array<double> &one_body,
                                    std::array<int, 2> particles, int parity, double window) {
  const CheckedSector checked(space, one_body, particles, parity);
  std::vector<double> energies;
  if (checked.sector->dimension == 0) return energies;
  Eigensolver solver(std::make_unique<Hamiltonian>(space, *checked.sector, checked.one_body()),
                     Parameters().state_tolerance);
  const double lowest = solver.lowest_energy(std::numeric_limits<double>::infinity());
  for (const Eigenstate &state : solver.states_below(lowest + window, false))
    energies.push_back(state.energy);
  std::ranges::sort(energies);
  return energies;
}

template <typename Work> double flops_per_second(Work work) {
  const auto start = std::chrono::steady_clock::now();
  const double flops = work();
  return flops / std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double product_rate(const HilbertSpace &space, const Array<double> &one_body,
                    std::array<int, 2> particles, int repeats) {
  const CheckedSector checked(space, one_body, particles, 0);
  const Hamiltonian h(space, *checked.sector, checked.one_body());
  Vector x(checked.sector->storage, 1.0), y = x;
  return flops_per_second([&] {
    for (int i = 0; i < repeats; ++i) h.apply(x, y);
    return repeats * h.flops();
  });
}

Parameters make_parameters(double beta, double energy_window, double state_tolerance,
                           const std::vector<std::pair<std::complex<double>, double>> &probes,
                           int max_poles, double merge_scale, double merge_step, bool keep_green,
                           bool singlet_only, bool exhaustive) {
  Parameters parameters{beta,        energy_window, state_tolerance, {},           max_poles,
                        merge_scale, merge_step,    keep_green,      singlet_only, exhaustive};
  for (const auto &[z, tolerance] : probes) parameters.probes.push_back({z, tolerance});
  parameters.validate();
  return parameters;
}

} // namespace

PYBIND11_MODULE(_core, module) {
  module.doc() = "Exact diagonalization of finite impurity models.";
  module.attr("instruction_set") = kernels().name;
  module.attr("max_sites") = max_sites;
  module.attr("max_orbitals") = max_orbitals;
  py::class_<Parameters>(module, "Parameters")
      .def(py::init(&make_parameters), py::kw_only(), "beta"_a, "energy_window"_a,
           "state_tolerance"_a, "probes"_a, "max_poles"_a, "merge_scale"_a, "merge_step"_a,
           "keep_green"_a = false, "singlet_only"_a = false, "exhaustive"_a = false);
  py::class_<HilbertSpace>(module, "HilbertSpace")
      .def(py::init(&make_space), "n_sites"_a, "links"_a, "interaction"_a, "equal_spins"_a)
      .def_property_readonly("n_parities", &HilbertSpace::n_parities)
      .def_property_readonly("orbital_groups", &HilbertSpace::orbital_groups)
      .def("solve", &solve_models, "one_body"_a, "guess"_a, "wanted_particles"_a, "parameters"_a,
           "n_threads"_a)
      .def("sector_energies", &sector_energies, "one_body"_a, "particles"_a, "parity"_a, "window"_a)
      .def("product_rate", &product_rate, "one_body"_a, "particles"_a, "repeats"_a);
  module.def("peak_rate", [](long rounds) {
    return flops_per_second([=] { return kernels().arithmetic_peak(rounds); });
  });
}

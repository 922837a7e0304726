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

Structure make_structure(std::vector<int> cluster, const Array<Complex> &interaction, bool complex,
                         std::vector<std::vector<Channel>> equal_channels,
                         std::vector<std::vector<int>> permutations,
                         std::vector<std::array<int, 2>> pairs) {
  const py::ssize_t n = interaction.ndim() == 4 ? interaction.shape(0) : 1;
  require_shape(interaction, {n, n, n, n}, "interaction");
  return validated({static_cast<int>(n),
                    std::move(cluster),
                    {interaction.data(), interaction.data() + interaction.size()},
                    complex,
                    std::move(equal_channels),
                    std::move(permutations),
                    std::move(pairs)});
}

/// Copies the matrices, which another Python thread could change once the GIL is released.
class Batch {
public:
  Batch(const Structure &structure, const Array<Complex> &one_body, const Array<int> &guess)
      : matrices_(one_body.data(), one_body.data() + one_body.size()) {
    const py::ssize_t n_models = one_body.ndim() > 0 ? one_body.shape(0) : 0,
                      n = structure.n_modes();
    require_shape(one_body, {n_models, n, n}, "one_body");
    require_shape(guess, {n_models, structure.n_clusters()}, "guess");
    for (py::ssize_t i = 0; i < n_models; ++i) {
      Task &task = tasks.emplace_back(Task{std::span(matrices_).subspan(i * n * n, n * n)});
      validate(structure, task.one_body);
      for (int c = 0; c < structure.n_clusters(); ++c) {
        if (guess.at(i, c) < 0 || guess.at(i, c) > std::ranges::count(structure.cluster, c))
          throw std::invalid_argument("guess must lie between 0 and the modes of its cluster");
        task.guess[c] = static_cast<std::int16_t>(guess.at(i, c));
      }
    }
  }

  /// Calls work(index) for each task, without the GIL, and answers Ctrl-C. So it does any exception
  /// from `watch`, which it calls now and then unless it is None.
  void run(int n_threads, const std::function<void(int)> &work, const py::object &watch) const {
    try {
      const py::gil_scoped_release release;
      run_batch(count(tasks), n_threads, work, [&] {
        const py::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals() != 0) return true;
        return !watch.is_none() &&
               !py::reinterpret_steal<py::object>(PyObject_CallNoArgs(watch.ptr()));
      });
    } catch (const Cancelled &) {
      throw py::error_already_set();
    }
  }

  std::vector<Task> tasks;

private:
  std::vector<Complex> matrices_;
};

/// Zero for a model that was skipped.
template <typename T, typename Member>
Array<T> stack(const std::vector<Solution> &solutions, Shape shape, Member member) {
  shape.insert(shape.begin(), count(solutions));
  Array<T> stacked(shape);
  std::fill_n(stacked.mutable_data(), stacked.size(), T{});
  const py::ssize_t stride = solutions.empty() ? 0 : stacked.size() / count(solutions);
  for (int i = 0; i < count(solutions); ++i)
    std::ranges::copy(member(solutions[i]), stacked.mutable_data() + i * stride);
  return stacked;
}

/// (model of each pole, energies, amplitudes), where a residue is amplitude times its adjoint.
py::tuple concatenate(const std::vector<Solution> &solutions, const Structure &structure, int set,
                      Poles Propagators::*member) {
  std::vector<py::ssize_t> models;
  std::vector<double> energies, amplitudes;
  for (int i = 0; i < count(solutions); ++i) {
    if (solutions[i].n_states == 0) continue;
    const Poles &poles = solutions[i].propagators[set].*member;
    models.insert(models.end(), poles.energies.size(), i);
    energies.insert(energies.end(), poles.energies.begin(), poles.energies.end());
    amplitudes.insert(amplitudes.end(), poles.amplitudes.begin(), poles.amplitudes.end());
  }
  const Shape shape{count(models), count(structure.equal_channels[set][0])};
  py::array values;
  if (structure.complex) {
    Array<Complex> joined(shape);
    for (py::ssize_t k = 0; k < joined.size(); ++k)
      joined.mutable_data()[k] = std::sqrt(0.5) * Complex(amplitudes[2 * k], amplitudes[2 * k + 1]);
    values = std::move(joined);
  } else {
    values = Array<double>(shape, amplitudes.data());
  }
  return py::make_tuple(Array<py::ssize_t>(shape[0], models.data()),
                        Array<double>(shape[0], energies.data()), values);
}

py::dict propagator_arrays(const Structure &structure, const std::vector<Solution> &solutions) {
  py::list self_energies, greens;
  for (int set = 0; set < count(structure.equal_channels); ++set) {
    self_energies.append(concatenate(solutions, structure, set, &Propagators::self_energy));
    greens.append(concatenate(solutions, structure, set, &Propagators::green));
  }
  return py::dict("self_energy"_a = self_energies, "green"_a = greens);
}

/// Each spectrum is (model of each pole, energies, weights).
py::dict measured_arrays(const Request &request, const std::vector<Solution> &solutions) {
  py::list spectra;
  for (int k = 0; k < count(request.operators); ++k) {
    std::vector<py::ssize_t> models;
    std::vector<double> energies, weights;
    for (int i = 0; i < count(solutions); ++i) {
      if (solutions[i].n_states == 0) continue;
      const Poles &poles = solutions[i].measured.spectra[k];
      models.insert(models.end(), poles.energies.size(), i);
      energies.insert(energies.end(), poles.energies.begin(), poles.energies.end());
      for (const double amplitude : poles.amplitudes) weights.push_back(amplitude * amplitude);
    }
    const py::ssize_t n = count(models);
    spectra.append(py::make_tuple(Array<py::ssize_t>(n, models.data()),
                                  Array<double>(n, energies.data()),
                                  Array<double>(n, weights.data())));
  }
  py::dict arrays("spectra"_a = spectra);
  if (const auto &layout = request.density) {
    const py::ssize_t n = count(layout->elements());
    arrays["elements"] = Array<int>({n, py::ssize_t{2}}, layout->elements()[0].data());
    arrays["density_matrix"] =
        stack<Complex>(solutions, {n}, [](auto &s) { return s.measured.density_matrix; });
  }
  return arrays;
}

py::dict to_arrays(const Structure &structure, const std::vector<Solution> &solutions,
                   const Request *request) {
  const auto each = [&](auto member) {
    return stack<double>(solutions, {},
                         [=](auto &s) { return std::array{1.0 * std::invoke(member, s)}; });
  };
  const py::ssize_t n = structure.n_flavors;
  return py::dict(
      "n_states"_a = each(&Solution::n_states), "n_used"_a = each(&Solution::n_used),
      "missed"_a = each(&Solution::missed),
      "search_seconds"_a = each([](auto &s) { return 1e-9 * s.search_effort.nanoseconds; }),
      "seconds"_a = each([](auto &s) { return 1e-9 * s.effort.nanoseconds; }),
      "longest_list"_a = each([](auto &s) { return s.effort.longest_list; }),
      "ground_energy"_a = each(&Solution::ground_energy),
      "missing_energy"_a = each(&Solution::missing_energy),
      "every_pole"_a = each([](auto &s) {
        return s.measured.every_pole &&
               std::ranges::all_of(s.propagators, &Propagators::every_pole);
      }),
      "interaction_energy"_a = each(&Solution::interaction_energy),
      "particle_distribution"_a = stack<double>(solutions, {structure.n_modes() + 1},
                                                [](auto &s) { return s.particle_distribution; }),
      "density"_a =
          stack<Complex>(solutions, {n, n}, [](auto &s) { return s.occupations.density; }),
      "pairs"_a = stack<double>(solutions, {count(structure.pairs)},
                                [](auto &s) { return s.occupations.pairs; }),
      **(request != nullptr ? measured_arrays(*request, solutions)
                            : propagator_arrays(structure, solutions)));
}

const Structure &structure_of(const ProductBasis &basis) { return basis.structure; }
const Structure &structure_of(const DeterminantBasis &basis) { return basis.structure(); }

template <typename Basis>
py::dict solve_models(const Basis &basis, const Array<Complex> &one_body, const Array<int> &guess,
                      const Array<int> &wanted_particles, const Array<double> &chance,
                      const Parameters &parameters, int n_threads, const Request *request,
                      const py::object &watch) {
  if (request != nullptr) request->validate(structure_of(basis));
  Batch batch(structure_of(basis), one_body, guess);
  const py::ssize_t n_models = count(batch.tasks);
  require_shape(wanted_particles, {n_models, 2}, "wanted_particles");
  require_shape(chance, {n_models}, "chance");
  for (py::ssize_t i = 0; i < n_models; ++i) {
    if (!(chance.at(i) >= 0 && chance.at(i) < 1))
      throw std::invalid_argument("chance must lie in [0, 1)");
    batch.tasks[i].wanted_particles = {wanted_particles.at(i, 0), wanted_particles.at(i, 1)};
    batch.tasks[i].chance = chance.at(i);
  }
  std::vector<Solution> solutions(n_models);
  batch.run(
      n_threads, [&](int i) { solutions[i] = solve(basis, batch.tasks[i], parameters, request); },
      watch);
  return to_arrays(structure_of(basis), solutions, request);
}

template <typename Work> double flops_per_second(Work work) {
  const auto start = std::chrono::steady_clock::now();
  const double flops = work();
  return flops / std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double product_rate(const ProductBasis &basis, const Array<Complex> &one_body,
                    const Array<int> &filling, int repeats) {
  const Batch batch(basis.structure, one_body, filling);
  const Task &task = batch.tasks.at(0);
  const auto h = ProductSpace(basis, task.one_body, 1).hamiltonian(task.guess);
  Vector x(h->storage(), 1.0), y = x;
  return flops_per_second([&] {
    for (int i = 0; i < repeats; ++i) h->apply(x, y);
    return repeats * dynamic_cast<const Hamiltonian &>(*h).flops();
  });
}

Parameters make_parameters(double beta, double energy_window, double state_tolerance,
                           const std::vector<std::pair<Complex, double>> &probes, double lowest,
                           double band, int max_poles, double merge_step, bool keep_green,
                           bool singlet_only, bool exhaustive, double drawn_states, double cut,
                           double propagator_cut, double full_weight, int most_states,
                           double search_cut) {
  Parameters parameters{
      beta,      energy_window,  state_tolerance, {},           lowest,     band,
      max_poles, merge_step,     keep_green,      singlet_only, exhaustive, drawn_states,
      cut,       propagator_cut, full_weight,     most_states,  search_cut};
  for (const auto &[z, tolerance] : probes) parameters.probes.push_back({z, tolerance});
  parameters.validate();
  return parameters;
}

/// Operator k is the sum over i < j of operators[k, i, j] x_i x_j, with x = d+_0, d_0, d+_1 ...
Request make_request(const Structure &structure, bool density_matrix,
                     const Array<Complex> &operators,
                     const std::vector<std::pair<Complex, double>> &probes, int max_poles,
                     double merge_scale, double merge_step) {
  const int n = 2 * structure.n_flavors;
  require_shape(operators, {operators.ndim() > 0 ? operators.shape(0) : 0, n, n}, "operators");
  Request request{{}, {}, {}, max_poles, merge_scale, merge_step};
  if (density_matrix) request.density.emplace(structure);
  for (py::ssize_t k = 0; k < operators.shape(0); ++k) {
    auto &terms = request.operators.emplace_back();
    for (int j = 0; j < n; ++j)
      for (int i = 0; i < j; ++i)
        if (const Complex value = operators.at(k, i, j); value != 0.0)
          terms.push_back({{i / 2, i % 2 == 0}, {j / 2, j % 2 == 0}, value});
  }
  for (const auto &[z, tolerance] : probes) request.probes.push_back({z, tolerance});
  request.validate(structure);
  return request;
}

template <typename Basis> py::class_<Basis> bind_basis(py::module_ &module, const char *name) {
  return py::class_<Basis>(module, name)
      .def("solve", &solve_models<Basis>, "one_body"_a, "guess"_a, "wanted_particles"_a, "chance"_a,
           "parameters"_a, "n_threads"_a, "request"_a = py::none(), "watch"_a = py::none());
}

} // namespace

PYBIND11_MODULE(_core, module) {
  module.doc() = "Exact diagonalization of finite impurity models.";
  module.attr("instruction_set") = kernels().name;
  module.attr("max_product_sites") = max_sites;
  module.attr("max_modes") = max_modes;
  module.attr("max_flavors") = max_flavors;
  py::class_<Parameters>(module, "Parameters")
      .def(py::init(&make_parameters), py::kw_only(), "beta"_a, "energy_window"_a,
           "state_tolerance"_a, "probes"_a, "lowest"_a, "band"_a, "max_poles"_a, "merge_step"_a,
           "keep_green"_a = false, "singlet_only"_a = false, "exhaustive"_a = false,
           "drawn_states"_a = 0, "cut"_a = 0, "propagator_cut"_a = 0, "full_weight"_a = 0.25,
           "most_states"_a = 13, "search_cut"_a = 0)
      .def("with_wider_window", [](Parameters parameters, double factor) {
        parameters.energy_window *= factor;
        parameters.validate();
        return parameters;
      });
  py::class_<Structure>(module, "Structure")
      .def(py::init(&make_structure), py::kw_only(), "cluster"_a, "interaction"_a, "complex"_a,
           "equal_channels"_a, "permutations"_a, "pairs"_a);
  py::class_<Request>(module, "Request")
      .def(py::init(&make_request), "structure"_a, py::kw_only(), "density_matrix"_a, "operators"_a,
           "probes"_a, "max_poles"_a, "merge_scale"_a, "merge_step"_a);
  bind_basis<ProductBasis>(module, "ProductBasis")
      .def(py::init<Structure, const std::vector<std::array<int, 2>> &>(), "structure"_a, "links"_a)
      .def_property_readonly("n_parities",
                             [](const ProductBasis &basis) { return basis.hilbert.n_parities(); })
      .def("product_rate", &product_rate, "one_body"_a, "filling"_a, "repeats"_a);
  bind_basis<DeterminantBasis>(module, "DeterminantBasis")
      .def(py::init<Structure>(), "structure"_a);
  module.def("peak_rate", [](long rounds) {
    return flops_per_second([=] { return kernels().arithmetic_peak(rounds); });
  });
}

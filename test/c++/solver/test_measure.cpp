#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

constexpr Complex z(0.2, 0.5);
constexpr double u = 3, v = 0.4;

/// S_z, the charge, a spin flip and a pair, on the first orbital of n.
Request request_for(const Structure &structure) {
  const int n = structure.n_flavors / 2;
  const auto number = [](int a, double value) { return Bilinear{{a, true}, {a, false}, value}; };
  Request request;
  request.density.emplace(structure);
  request.operators = {{number(0, 0.5), number(n, -0.5)},
                       {number(0, 1), number(n, 1)},
                       {{{0, true}, {n, false}, 0.5}, {{0, false}, {n, true}, -0.5}},
                       {{{0, true}, {n, true}, 1}}};
  request.probes = {{z, 1e-8}};
  return request;
}

Parameters ground_state(double cut) {
  Parameters parameters;
  parameters.state_tolerance = cut > 0 ? 1e-5 : 1e-11;
  parameters.energy_window = 100 * parameters.state_tolerance;
  parameters.lowest = 0.1;
  parameters.cut = parameters.propagator_cut = cut;
  return parameters;
}

/// Two sites at half filling: S_z leads from the singlet to the triplet at -U/2 alone.
void check_two_sites() {
  Model model(1, 2, u, 0);
  for (const auto &[flavor, mode] : model.links) {
    model.set(flavor, flavor, -u / 2);
    model.set(flavor, mode, v);
    model.set(mode, mode, 0);
  }
  const double root = std::hypot(u / 4, 2 * v), pairs = (1 - u / 4 / root) / 4, gap = root - u / 4;
  const Request request = request_for(model.structure);
  const auto check_solution = [&](const Solution &solution, double tolerance) {
    const auto &[density, spectra, every_pole] = solution.measured;
    check_close(density.at(request.density->place(3, 3)), pairs, tolerance, "double occupancy");
    check_close(solution.interaction_energy, u * pairs, tolerance, "the interaction energy");
    for (const int k : {0, 2})
      check_close(evaluate(spectra.at(k), z, 0, 0), (1 - 2 * pairs) / 4 / (z - gap), tolerance,
                  "the spectrum of the spin");
    check_close(evaluate(spectra[1], z, 0, 0), 2.0 * evaluate(spectra[3], z, 0, 0), tolerance,
                "the charge and the pair are components of one isospin");
  };
  check_solution(
      solve(ProductBasis(model.structure, model.links), {model.h}, ground_state(0), &request),
      1e-10);
  for (const bool complex : {false, true}) {
    if (complex) model.make_complex();
    const DeterminantBasis basis(model.structure);
    check_solution(solve(basis, {model.h}, ground_state(0), &request), 1e-10);
    check_solution(solve(basis, {model.h}, ground_state(1e-4), &request), 1e-4);
  }
}

void check_bases_agree() {
  Model model(2, 6, 2.0, 2);
  const Request request = request_for(model.structure);
  const Measured exact =
      solve(ProductBasis(model.structure, model.links), {model.h}, ground_state(0), &request)
          .measured;
  model.make_complex();
  const Measured found =
      solve(DeterminantBasis(model.structure), {model.h}, ground_state(1e-4), &request).measured;
  for (int k = 0; k < count(exact.density_matrix); ++k)
    check_close(found.density_matrix.at(k), exact.density_matrix[k], 1e-3, "the density matrix");
  for (int k = 0; k < count(exact.spectra); ++k)
    check_close(evaluate(found.spectra.at(k), z, 0, 0), evaluate(exact.spectra[k], z, 0, 0), 2e-3,
                "a spectrum");
}

void check_bad_requests() {
  const Model one(1, 2, u, 0), two(2, 4, u, 0);
  check_throws<std::invalid_argument>([&] { request_for(two.structure).validate(one.structure); },
                                      "a request for other flavors");
  Request request = request_for(one.structure);
  request.operators[0][0].value = {0, 1};
  check_throws<std::invalid_argument>([&] { request.validate(one.structure); },
                                      "a complex operator on a real model");
}

} // namespace

int main() {
  check_two_sites();
  check_bases_agree();
  check_bad_requests();
}

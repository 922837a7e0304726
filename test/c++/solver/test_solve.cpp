#include "testing.hpp"

#include <triqs_ded/linalg/cancel.hpp>

#include <thread>

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

constexpr std::complex<double> z(0.2, 0.5);

Parameters at_beta(double beta, double cut = 0) {
  Parameters parameters;
  parameters.beta = beta;
  parameters.state_tolerance = cut > 0 ? 1e-5 : 1e-11;
  parameters.energy_window = std::isinf(beta) ? 100 * parameters.state_tolerance : 12 / beta;
  parameters.probes = {{z, cut > 0 ? cut : 1e-8}};
  parameters.singlet_only = std::isinf(beta);
  parameters.lowest = 0.1;
  parameters.cut = parameters.propagator_cut = cut;
  return parameters;
}

/// Of the first flavor, without its limit at infinite frequency.
Complex sigma(const Solution &solution) {
  const Poles &poles = solution.propagators.at(0).self_energy;
  return evaluate(poles, z, 0, 0);
}

/// At half filling, a level with one bath site at zero has Sigma = U/2 + U^2/4 z / (z^2 - 9 V^2).
void check_two_sites() {
  Model model(1, 2, 3.0, 0);
  for (const auto &[flavor, mode] : model.links) {
    model.set(flavor, flavor, -1.5);
    model.set(flavor, mode, 0.4);
    model.set(mode, mode, 0);
  }
  const auto check_solution = [](const Solution &solution, double tolerance) {
    check_close(solution.occupations.density.at(0), 0.5, tolerance, "half filling");
    check_close(sigma(solution), 2.25 * z / (z * z - 1.44), tolerance, "the two-site self-energy");
  };
  const ProductBasis product(model.structure, model.links);
  for (const auto wanted : {std::array{2, 2}, {0, 4}})
    check_solution(solve(product, {model.h, {1, 1}, wanted}, at_beta(infinity)), 1e-10);
  for (const bool complex : {false, true}) {
    if (complex) model.make_complex();
    const DeterminantBasis basis(model.structure);
    check_solution(solve(basis, {model.h}, at_beta(infinity)), 1e-10);
    check_solution(solve(basis, {model.h}, at_beta(infinity, 1e-4)), 1e-4);
  }
}

/// A `shift` of all levels empties or fills the model.
void check_bases_agree(int n_orbitals, int n_sites, double u, double shift, double beta) {
  Model model(n_orbitals, n_sites, u, 2);
  for (int i = 0; i < 2 * n_sites; ++i) model.h[i * 2 * n_sites + i] += shift;
  const Solution exact =
      solve(ProductBasis(model.structure, model.links), {model.h}, at_beta(beta));
  for (const bool complex : {false, true}) {
    if (complex) model.make_complex();
    for (const double cut : {0.0, 1e-4}) {
      const Solution found =
          solve(DeterminantBasis(model.structure), {model.h}, at_beta(beta, cut));
      const double tolerance = cut > 0 ? 2e-3 : 1e-7;
      check_close(found.ground_energy, exact.ground_energy, tolerance, "the ground energy");
      check_close(found.occupations.pairs.at(0), exact.occupations.pairs[0], tolerance, "pairs");
      check_close(found.interaction_energy, exact.interaction_energy, 5 * tolerance, "<H_int>");
      check_close(sigma(found), sigma(exact), tolerance, "the self-energy");
    }
  }
}

template <typename Basis>
void check_threads(const Basis &basis, int n_orbitals, int n_sites, const Parameters &parameters) {
  const auto run = [&](int n_threads) {
    std::vector<Solution> solutions(4);
    const auto work = [&](int i) {
      const Model model(n_orbitals, n_sites, 2.0, i);
      solutions[i] = solve(basis, {model.h}, parameters);
    };
    run_batch(count(solutions), n_threads, work, [] { return false; });
    return solutions;
  };
  const auto many = run(3), one = run(1);
  for (int i = 0; i < count(one); ++i)
    check(one[i].propagators.at(0).self_energy.amplitudes ==
              many[i].propagators.at(0).self_energy.amplitudes,
          "threads do not change a bit");
}

/// The solver starts once the flag is set, and so must see it within its first model.
template <typename Basis>
void check_cancellation(const Basis &basis, const Model &model, double cut) {
  const auto work = [&](int) {
    while (!*cancel_flag) std::this_thread::yield();
    solve(basis, {model.h, {4, 4}}, at_beta(10, cut));
    check(false, "the solver stops when it is cancelled");
  };
  check_throws<Cancelled>([&] { run_batch(1000, 2, work, [] { return true; }); },
                          "an interruption ends the batch");
}

void check_error_ends_batch() {
  const auto work = [](int i) {
    if (i == 0) throw std::domain_error("the first task fails");
    while (!*cancel_flag) std::this_thread::yield();
    stop_if_cancelled();
  };
  check_throws<std::domain_error>([&] { run_batch(9, 3, work, [] { return false; }); },
                                  "the error of one task stops the others and comes through");
}

} // namespace

int main() {
  check_two_sites();
  for (const double beta : {infinity, 30.0}) {
    for (const double shift : {0.0, 20.0, -20.0}) check_bases_agree(2, 4, 2.0, shift, beta);
    check_bases_agree(1, 4, 0.0, 0, beta);
    check_bases_agree(3, 3, 2.0, 0, beta);
  }
  const Model one(1, 6, 2.0, 0), two(2, 6, 2.0, 0), small(2, 4, 2.0, 0), large(1, 8, 2.0, 0);
  check_threads(ProductBasis(one.structure, one.links), 1, 6, at_beta(infinity));
  check_threads(ProductBasis(two.structure, two.links), 2, 6, at_beta(30));
  check_threads(DeterminantBasis(small.structure), 2, 4, at_beta(30));
  Parameters drawn = at_beta(10, 1e-2);
  drawn.drawn_states = 2;
  check_threads(DeterminantBasis(small.structure), 2, 4, drawn);
  check_cancellation(ProductBasis(large.structure, large.links), large, 0);
  for (const double cut : {0.0, 1e-3})
    check_cancellation(DeterminantBasis(large.structure), large, cut);
  check_error_ends_batch();
}

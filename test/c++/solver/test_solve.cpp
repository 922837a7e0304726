#include "testing.hpp"

#include <triqs_ded/linalg/cancel.hpp>

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

constexpr std::complex<double> z(0.2, 0.5);

Parameters at_beta(double beta) {
  Parameters parameters;
  parameters.beta = beta;
  parameters.energy_window = std::isinf(beta) ? 1e-9 : 12 / beta;
  parameters.probes = {{z, 1e-8}};
  parameters.singlet_only = std::isinf(beta);
  return parameters;
}

/// At half filling, a level with one bath site at zero has Sigma = U/2 + U^2/4 z / (z^2 - 9 V^2).
void check_two_sites() {
  Model model(1, 2, 3.0, 0);
  model.h = {-1.5, 0.4, 0.4, 0};
  const HilbertSpace space(model.structure);
  for (const auto wanted : {std::array{2, 2}, {0, 4}}) {
    const Solution solution = solve(space, {model.one_body(), {1, 1}, wanted}, at_beta(INFINITY));
    const Channel &channel = solution.channels.at(0);
    check_close(channel.hartree[0] + evaluate(channel.self_energy, z, 0, 0),
                1.5 + 2.25 * z / (z * z - 1.44), 1e-10, "the two-site self-energy");
  }
}

void check_threads(int n_orbitals, double beta) {
  std::vector<Model> models;
  std::vector<Task> tasks;
  models.reserve(6);
  tasks.reserve(6);
  for (unsigned seed = 0; seed < 6; ++seed)
    tasks.push_back({models.emplace_back(n_orbitals, 6, 2.0, seed).one_body(), {3, 3}});
  const HilbertSpace space(models[0].structure);
  const auto many = solve_batch(space, tasks, at_beta(beta), 3, [] { return false; });
  const auto one = solve_batch(space, tasks, at_beta(beta), 1, [] { return false; });
  for (int i = 0; i < count(tasks); ++i)
    check(one[i].channels.at(0).self_energy.amplitudes ==
              many[i].channels.at(0).self_energy.amplitudes,
          "threads do not change a bit");
}

void check_cancellation() {
  const Model model(1, 10, 2.0, 0);
  const HilbertSpace space(model.structure);
  const std::vector<Task> tasks(1000, {model.one_body(), {5, 5}});
  bool cancelled = false;
  try {
    solve_batch(space, tasks, at_beta(10), 2, [] { return true; });
  } catch (const Cancelled &) {
    cancelled = true;
  }
  check(cancelled, "an interruption ends the batch");
}

} // namespace

int main() {
  check_two_sites();
  check_threads(1, INFINITY);
  check_threads(2, 30);
  check_cancellation();
}

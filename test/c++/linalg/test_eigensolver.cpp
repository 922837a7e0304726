#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

// Without an interaction the spins are independent, so most levels are degenerate. The coarse
// tolerance takes the states from the kept basis, and the fine one from a second run.
int main() {
  for (const auto &[u, tolerance] : {std::pair{0.0, 1e-11}, {3.0, 1e-11}, {0.0, 1e-6}, {3.0, 1e-6}})
    for (const int ups : {1, 3}) {
      const ProductModel model(Model(1, 6, u, 5));
      const HilbertSpace &space = model.space;
      const Hamiltonian h(space, space.sector({{ups, 3}, 0}), model.one_body());
      Eigensolver sparse(std::make_unique<Hamiltonian>(h), tolerance),
          dense(std::make_unique<Hamiltonian>(h), 1e-11);
      dense.expect_resolvents(1000000);
      const double ceiling = dense.lowest_energy(1e9) + 1.0;
      auto found = sparse.states_below(ceiling, false), exact = dense.states_below(ceiling, false);
      check(found.size() == exact.size() && found.size() > 2, "Lanczos finds every state");
      std::ranges::sort(found, {}, &Eigenstate::energy);
      std::ranges::sort(exact, {}, &Eigenstate::energy);
      for (int k = 0; k < count(found); ++k) {
        check_close(found[k].energy, exact[k].energy, 100 * tolerance, "energy");
        check_close(residual(h, found[k]), 0, 100 * tolerance, "residual");
      }
    }
}

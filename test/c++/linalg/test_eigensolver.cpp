#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

// Without an interaction the spins are independent, so most levels are degenerate.
int main() {
  for (const double u : {0.0, 3.0})
    for (const int ups : {1, 3}) {
      const ProductModel model(Model(1, 6, u, 5));
      const HilbertSpace &space = model.space;
      const Hamiltonian h(space, space.sector({{ups, 3}, 0}), model.one_body());
      Eigensolver sparse(std::make_unique<Hamiltonian>(h), 1e-11),
          dense(std::make_unique<Hamiltonian>(h), 1e-11);
      dense.expect_resolvents(1000000);
      const double ceiling = dense.lowest_energy(1e9) + 1.0;
      auto found = sparse.states_below(ceiling, false), exact = dense.states_below(ceiling, false);
      check(found.size() == exact.size() && found.size() > 2, "Lanczos finds every state");
      std::ranges::sort(found, {}, &Eigenstate::energy);
      std::ranges::sort(exact, {}, &Eigenstate::energy);
      for (int k = 0; k < count(found); ++k) {
        check_close(found[k].energy, exact[k].energy, 1e-9, "energy");
        check_close(residual(h, found[k]), 0, 1e-9, "residual");
      }
    }
}

#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

int main() {
  const Model model(1, 6, 3.0, 1);
  const HilbertSpace space(model.structure);
  const Sector &sector = space.sector({{3, 2}, 0});
  const Hamiltonian h(space, sector, model.one_body());
  Eigensolver dense(std::make_unique<Hamiltonian>(h), 1e-12);
  dense.expect_resolvents(1000000);
  constexpr double infinity = std::numeric_limits<double>::infinity();
  const double lowest = dense.lowest_energy(infinity);

  Random random(2);
  // The third vector repeats the first, and the fourth is zero.
  std::vector vectors{random_vector(sector, random), random_vector(sector, random)};
  vectors.push_back(vectors[0]);
  vectors.emplace_back(sector.storage);
  const std::vector<Probe> probes{{{lowest, 0.01}, 1e-7}, {{lowest + 2, 0.3}, 1e-7}};
  const Poles exact = dense.resolvent(vectors, probes, -infinity).value_or(Poles{});
  const Poles found = resolvent_poles(h, vectors, probes, lowest - 1e-6).value_or(Poles{});
  check(!exact.energies.empty() && !found.energies.empty(), "no state lies below the lowest");
  for (const Probe &probe : probes)
    for (int a = 0; a < 4; ++a)
      for (int b = 0; b < 4; ++b)
        check_close(evaluate(found, probe.z, a, b), evaluate(exact, probe.z, a, b), probe.tolerance,
                    "the error is within its bound");
  check(!resolvent_poles(h, vectors, probes, lowest + 1e-6), "a state below the floor is seen");
}

#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

void check_poles() {
  const ProductModel model(Model(1, 6, 3.0, 1));
  const HilbertSpace &space = model.space;
  const Sector &sector = space.sector({{3, 2}, 0});
  const Hamiltonian h(space, sector, model.one_body());
  Eigensolver dense(std::make_unique<Hamiltonian>(h), 1e-12);
  dense.expect_resolvents(1000000);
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

/// The dense amplitudes of two vectors against the block recurrence, which a small sector exhausts.
void check_pair(int n_sites, double energy_error, double tolerance) {
  const ProductModel model(Model(1, n_sites, 3.0, 1));
  const Sector &sector = model.space.sector({{n_sites / 2, 2}, 0});
  const Hamiltonian h(model.space, sector, model.one_body());
  Eigensolver dense(std::make_unique<Hamiltonian>(h), 1e-12);
  dense.expect_resolvents(1000000);
  const double lowest = dense.lowest_energy(infinity);

  Random random(2);
  std::vector vectors{random_vector(sector, random), random_vector(sector, random)};
  axpy(3, vectors[0], vectors[1]);
  for (Vector &x : vectors) scale(1 / norm(x), x);
  const std::vector<Probe> probes{{{lowest, 0.05}, tolerance}, {{lowest + 2, 0.3}, tolerance}};
  const Poles exact = dense.resolvent(vectors, probes, -infinity).value_or(Poles{});
  const Poles found =
      resolvent_poles(h, vectors, probes, lowest - 1e-5, energy_error).value_or(Poles{});
  check(!exact.energies.empty() && !found.energies.empty(), "no state lies below the lowest");
  for (const Probe &probe : probes)
    for (const int a : {0, 1})
      for (const int b : {0, 1})
        check_close(evaluate(found, probe.z, a, b), evaluate(exact, probe.z, a, b), tolerance,
                    "the error of a pair is within its bound");
  check(!resolvent_poles(h, vectors, probes, lowest + 1e-4, energy_error),
        "a pair sees a state below the floor");
}

void check_correction_vectors(int n) {
  Random random(3);
  const SparseElements elements = random_elements(n, 3, random);
  const ExactSparse h(elements);
  const auto states = all_states(elements);
  const std::vector vectors{random_vector(h, 0), random_vector(h, 1), random_vector(h, 0),
                            Vector(h.storage())};
  const double lowest = states[0].energy;
  const std::vector<Probe> probes{{{lowest, 0.05}, 1e-12}, {{lowest + 2, 0.6}, 1e-12}};
  const auto found = correction_vectors(h, vectors, probes, 400);
  check(found.size() == probes.size(), "each probe has its correction vectors");
  for (int p = 0; p < count(probes); ++p)
    for (int a = 0; a < count(vectors); ++a) {
      Vector real(h.storage()), imaginary = real;
      for (const auto &[energy, state] : states) {
        const Complex part = dot(state, vectors[a]) / (probes[p].z - energy);
        axpy(part.real(), state, real);
        axpy(part.imag(), state, imaginary);
      }
      check_close(distance(found[p].at(a).real, real), 0, 1e-4, "the real part");
      check_close(distance(found[p].at(a).imaginary, imaginary), 0, 1e-4, "the imaginary part");
    }
}

} // namespace

int main() {
  check_poles();
  for (const int n_sites : {3, 6}) {
    check_pair(n_sites, 1e-12, 1e-10);
    check_pair(n_sites, 1e-4, 1e-4);
  }
  for (const int n : {1, 3, 150}) check_correction_vectors(n);
}

#include "testing.hpp"

#include <triqs_ded/linalg/subspace.hpp>

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

void check_products(int n, int n_vectors) {
  Random random(n);
  const SparseElements elements = random_elements(n, 4, random);
  double work = 0;
  const FastSparse fast(elements, work);
  const ExactSparse exact(elements);
  std::vector<Vector> x(n_vectors), y(n_vectors, Vector(fast.storage()));
  std::vector<const Vector *> in;
  std::vector<Vector *> out;
  for (int k = 0; k < n_vectors; ++k) {
    in.push_back(&(x[k] = random_vector(exact, k)));
    out.push_back(&y[k]);
  }
  fast.apply_each(in, out);
  for (int k = 0; k < n_vectors; ++k)
    check_close(distance(y[k], exact * x[k]), 0, 1e-6 * norm(x[k]), "the two precisions agree");
  check(work > 0, "the products are counted");
}

void check_filter(const ExactSparse &exact, const FastSparse &h,
                  const std::vector<Eigenstate> &states) {
  for (const Eigenstate &state : states)
    check_close(residual(exact, state), 0, 1e-12, "the stored matrix is the dense one");
  const auto [bottom, top] = h.bounds();
  check(bottom <= states.front().energy && states.back().energy <= top, "the bounds hold");
  const double edge = states[20].energy;
  const auto chebyshev = [&, end = top](double energy) {
    return std::cos(7.0 * std::acos(Complex((2 * energy - end - edge) / (end - edge)))).real();
  };
  std::vector<Vector> vectors{random_vector(h, 0)};
  const Vector before = vectors[0];
  h.filter(vectors, states[0].energy, edge, 7);
  for (const auto &[energy, state] : states)
    check_close(dot(state, vectors[0]),
                dot(state, before) * chebyshev(energy) / chebyshev(states[0].energy), 1e-5,
                "the filter is the Chebyshev polynomial");
}

/// The same spectrum, with a phase on each basis state.
SparseElements with_phases(const SparseElements &real) {
  SparseElements elements;
  for (const double value : real.diagonal)
    elements.diagonal.insert(elements.diagonal.end(), 2, value);
  for (const auto &[i, j, value] : real.entries) {
    const Complex turned = value * std::polar(1.0, 1.0 * (i - j));
    elements.entries.insert(elements.entries.end(), {{2 * i, 2 * j, turned.real()},
                                                     {2 * i + 1, 2 * j + 1, turned.real()},
                                                     {2 * i + 1, 2 * j, turned.imag()},
                                                     {2 * i, 2 * j + 1, -turned.imag()}});
  }
  return elements;
}

/// Two copies of a matrix, so that each level comes twice.
void check_low_states(int n, bool complex) {
  Random random(5);
  SparseElements elements = random_elements(n, 4, random);
  const auto exact = all_states(elements);
  for (int i = 0; i < n; ++i) elements.diagonal.push_back(elements.diagonal[i]);
  for (const auto &[i, j, value] : std::vector(elements.entries))
    elements.entries.push_back({n + i, n + j, value});
  double work = 0;
  const FastSparse h(complex ? with_phases(elements) : elements, work);
  const int n_levels = std::min(n, 3);
  const double window = exact[n_levels - 1].energy - exact[0].energy + 1e-3;
  const auto found =
      low_states(h, complex, {}, {[=](const Eigenstate &) { return window; }, 13, 3, {1e-3}});
  for (int k = 0; k < 2 * n_levels; ++k) {
    check_close(found.at(k).energy, exact[k / 2].energy, 1e-4, "each low state is found once");
    check_close(residual(h, found[k]), 0, 1.1e-3, "a low state has converged");
    for (int other = 0; other < k; ++other) {
      check_close(dot(found[k].vector, found[other].vector), 0, 1e-9, "they are orthogonal");
      if (complex)
        check_close(dot(times_i(found[k].vector), found[other].vector), 0, 1e-9, "also times i");
    }
  }
}

} // namespace

int main() {
  for (const int n : {1, 7, 8, 9, 600})
    for (const int n_vectors : {1, 2, 3, 8, 9, 17}) check_products(n, n_vectors);
  for (const int n : {1, 3, 100})
    for (const bool complex : {false, true}) check_low_states(n, complex);
  Random random(1);
  const SparseElements elements = random_elements(120, 4, random);
  const auto states = all_states(elements);
  double work = 0;
  const FastSparse fast(elements, work);
  const ExactSparse exact(elements);
  check_filter(exact, fast, states);
}

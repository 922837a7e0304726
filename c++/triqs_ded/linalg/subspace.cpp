#include "subspace.hpp"

#include "dense.hpp"

#include <algorithm>
#include <utility>

namespace triqs_ded {
namespace {

constexpr int most_rounds = 12;
/// A filter raises the lowest state over the highest one kept by at most e to this power; single
/// precision could not keep them apart after much more.
constexpr double largest_gain = 6;
/// Nor may any state, found or not, gain so many e-folds that single precision overflows.
constexpr double overflow = 70;
constexpr double longest_filter = 80;

void orthonormalize(std::vector<Vector> &vectors, bool complex) {
  std::vector<Vector> kept, turned;
  for (Vector &x : vectors) {
    const double original = norm(x);
    double length = original;
    for (double before = 3 * length; length < before / 2 && length > 1e-6 * original;) {
      for (const Vector &known : kept) project_out(known, x);
      for (const Vector &known : turned) project_out(known, x);
      before = std::exchange(length, norm(x));
    }
    if (length <= 1e-6 * original) continue;
    scale(1 / length, x);
    if (complex) turned.push_back(times_i(x));
    kept.push_back(std::move(x));
  }
  vectors = std::move(kept);
}

Vector combination(const std::vector<Vector> &basis, const Vector &coefficients) {
  Vector sum(basis[0].size());
  for (int a = 0; a < count(basis); ++a) axpy(coefficients[a], basis[a], sum);
  return sum;
}

struct RitzPairs {
  std::vector<Eigenstate> states;
  std::vector<double> residuals;
};

RitzPairs rayleigh_ritz(const Operator &h, bool complex, std::vector<Vector> basis) {
  orthonormalize(basis, complex);
  std::vector<Vector> images(basis.size(), Vector(h.storage()));
  std::vector<const Vector *> in;
  std::vector<Vector *> out;
  for (int a = 0; a < count(basis); ++a) {
    in.push_back(&basis[a]);
    out.push_back(&images[a]);
  }
  h.apply_each(in, out);
  if (complex)
    for (auto *vectors : {&basis, &images})
      for (int a = 0; a < count(*vectors); a += 2)
        vectors->insert(vectors->begin() + a + 1, times_i((*vectors)[a]));
  const int n = count(basis);
  Matrix projected(n, n);
  for (int a = 0; a < n; ++a)
    for (int b = 0; b <= a; ++b) projected[a][b] = projected[b][a] = dot(basis[a], images[b]);
  const Eigensystem system = diagonalize_dense(projected);
  std::vector<Eigenstate> small;
  for (int k = 0; k < n; ++k) {
    small.push_back({system.values[k], Vector(padded(n))});
    std::copy_n(system.vectors[k], n, small.back().vector.begin());
  }
  if (complex) small = without_multiples_by_i(std::move(small));
  std::ranges::stable_sort(small, {}, &Eigenstate::energy);
  RitzPairs pairs;
  for (const auto &[energy, coefficients] : small) {
    pairs.states.push_back({energy, combination(basis, coefficients)});
    Vector residual = combination(images, coefficients);
    axpy(-energy, pairs.states.back().vector, residual);
    pairs.residuals.push_back(norm(residual));
  }
  return pairs;
}

} // namespace

std::vector<Eigenstate> without_multiples_by_i(std::vector<Eigenstate> states) {
  std::vector<Eigenstate> kept;
  std::vector<double> squares(states.size(), 1);
  while (2 * count(kept) < count(states)) {
    Eigenstate best = states[std::ranges::max_element(squares) - squares.begin()];
    scale(1 / norm(best.vector), best.vector);
    const Vector turned = times_i(best.vector);
    for (int k = 0; k < count(states); ++k) {
      const double real = project_out(best.vector, states[k].vector);
      const double imaginary = project_out(turned, states[k].vector);
      squares[k] -= real * real + imaginary * imaginary;
    }
    kept.push_back(std::move(best));
  }
  return kept;
}

std::vector<Eigenstate> low_states(const FastSparse &h, bool complex, std::vector<Vector> guesses,
                                   const Wanted &wanted) {
  const int dimension = h.dimension() / (complex ? 2 : 1);
  std::uint64_t fresh = 0;
  const auto fill_up = [&](int n_states) {
    const int size = std::min(dimension, padded(n_states + wanted.guards));
    guesses.resize(std::min(size, count(guesses)));
    while (count(guesses) < size) guesses.push_back(random_vector(h, fresh++));
  };
  fill_up(std::max(1, count(guesses) - wanted.guards));
  for (int round = 0;; ++round) {
    auto [states, residuals] = rayleigh_ritz(h, complex, std::exchange(guesses, {}));
    const double lowest = states.front().energy, edge = states.back().energy;
    const double ceiling = lowest + wanted.window(states.front());
    const auto below = std::ranges::upper_bound(states, ceiling, {}, &Eigenstate::energy);
    const int n_wanted =
        std::clamp(static_cast<int>(below - states.begin()), 1, wanted.most_states);
    std::vector<double> excess(n_wanted);
    for (int k = 0; k < n_wanted; ++k)
      excess[k] = residuals[k] / wanted.tolerances[std::min(k, count(wanted.tolerances) - 1)];
    const bool guarded = n_wanted + wanted.guards <= count(states);
    // The guesses may all be converged and yet miss a state, which one filter brings out.
    const bool converged = round > 0 && guarded && std::ranges::max(excess) <= 1;
    if (converged || count(states) == dimension || round == most_rounds) return std::move(states);

    for (Eigenstate &state : states) guesses.push_back(std::move(state.vector));
    fill_up(n_wanted);
    const auto [bottom, top] = h.bounds();
    if (top <= lowest) continue;
    const double start = std::min(edge, (lowest + top) / 2);
    // What one step gains for a state at this energy, in e-folds.
    const auto rate = [&](double energy) {
      return std::acosh(1 + 2 * std::max(start - energy, 0.0) / (top - start)) + 1e-3;
    };
    double needed = 0;
    for (int k = 0; k < n_wanted; ++k)
      if (k == 0 || excess[k] > 1 || !guarded)
        needed = std::max(needed, std::log(2 + 3 * excess[k]) / rate(states[k].energy));
    const double degree =
        std::min({needed, largest_gain / rate(lowest - residuals[0]), longest_filter});
    const double safe = std::min(std::max(degree, 6.0), overflow / rate(bottom));
    h.filter(guesses, lowest, start, std::max(1, static_cast<int>(safe)));
  }
}

} // namespace triqs_ded

#include "eigensolver.hpp"

#include <algorithm>
#include <limits>

namespace triqs_ded {
namespace {

constexpr int always_dense = 40;
/// Its three matrices take 24 bytes for each element: 100 MB at this dimension.
constexpr int largest_dense = 2000;

// Measured costs in microseconds. Only their ratios matter.
double dense_cost(double dimension) { return dimension * dimension * (0.03 + 3.5e-4 * dimension); }
double lanczos_cost(double dimension) { return 80 + 0.25 * dimension; }

} // namespace

bool Eigensolver::dense_is_faster(int n_states) const {
  const int n = h_->dimension();
  if (!h_->takes_any_vector()) return false;
  return n <= always_dense || (n <= largest_dense && n_states * lanczos_cost(n) > dense_cost(n));
}

void Eigensolver::diagonalize_fully() {
  if (dense_) return;
  positions_ = h_->positions();
  const int n = h_->dimension();
  Matrix matrix(n, n);
  Vector unit(h_->storage()), image(h_->storage());
  for (int i = 0; i < n; ++i) {
    unit[positions_[i]] = 1;
    h_->apply(unit, image);
    unit[positions_[i]] = 0;
    for (int j = 0; j < n; ++j) matrix[i][j] = image[positions_[j]];
  }
  dense_ = diagonalize_dense(matrix);
}

double Eigensolver::lowest_energy(double ceiling) {
  double lowest = std::numeric_limits<double>::infinity();
  if (dense_is_faster(0)) diagonalize_fully();
  if (dense_) {
    const double energy = std::ranges::min(dense_->values);
    return energy <= ceiling ? energy : lowest;
  }
  if (!first_run_) first_run_.emplace(*h_, std::span<const Eigenstate>(), tolerance_, guess_);
  if (!first_run_->energies().empty() || first_run_->find_next(ceiling))
    lowest = first_run_->energies().front();
  else
    first_run_.reset();
  return lowest <= ceiling ? lowest : std::numeric_limits<double>::infinity();
}

std::vector<Eigenstate> Eigensolver::dense_states_below(double ceiling) const {
  std::vector<Eigenstate> states;
  for (int k = 0; dense_ && k < count(dense_->values); ++k) {
    if (dense_->values[k] > ceiling) continue;
    Vector vector(h_->storage());
    for (int i = 0; i < count(positions_); ++i) vector[positions_[i]] = dense_->vectors[k][i];
    states.push_back({dense_->values[k], std::move(vector)});
  }
  return states;
}

/// Adds the states that one run finds. Returns whether another run is needed.
bool Eigensolver::collect(Lanczos &run, double ceiling, bool unique,
                          std::vector<Eigenstate> &locked) {
  while (!unique && run.find_next(ceiling))
    // Each state will bring about two Green's functions into a sector of this size.
    if (dense_is_faster(3 * (count(locked) + count(run.energies())))) {
      diagonalize_fully();
      return false;
    }
  auto candidates = run.states(ceiling);
  const int n_before = count(locked);
  for (int k = 0; k < count(candidates); ++k) {
    Vector &x = candidates[k];
    for (const Eigenstate &known : locked) project_out(known.vector, x);
    if (norm(x) < 0.5) continue;
    scale(1 / norm(x), x);
    if (k > 0) {
      Vector residual = *h_ * x;
      axpy(-run.energies()[k], x, residual);
      if (norm(residual) > 10 * run.accuracy()) continue;
    }
    locked.push_back({run.energies()[k], std::move(x)});
  }
  return !unique && count(locked) > n_before && count(locked) < h_->dimension();
}

std::vector<Eigenstate> Eigensolver::states_below(double ceiling, bool unique) {
  std::vector<Eigenstate> locked;
  if (lowest_energy(ceiling) > ceiling) return locked;
  bool more = !dense_ && first_run_ && collect(*first_run_, ceiling, unique, locked);
  first_run_.reset();
  // A run sees one state of each level. The search ends when a new run, orthogonal to all the
  // states so far, finds nothing.
  while (more) {
    Lanczos run(*h_, locked, tolerance_);
    more = collect(run, ceiling, unique, locked);
  }
  if (dense_) return dense_states_below(ceiling);
  for (Eigenstate &state : locked) state.vector = h_->unfolded(std::move(state.vector));
  return locked;
}

void Eigensolver::expect_resolvents(int calls) {
  if (dense_is_faster(calls)) diagonalize_fully();
}

std::optional<Poles> Eigensolver::resolvent(std::vector<Vector> vectors,
                                            const std::vector<Probe> &probes, double floor) {
  if (!dense_) return resolvent_poles(*h_, std::move(vectors), probes, floor, tolerance_);
  if (std::ranges::min(dense_->values) < floor) return std::nullopt;
  const int n = h_->dimension(), width = count(vectors);
  Poles poles{width, dense_->values, std::vector<double>(vectors.size() * n)};
  Vector compact(padded(n));
  for (int a = 0; a < width; ++a) {
    for (int i = 0; i < n; ++i) compact[i] = vectors[a][positions_[i]];
    for (int k = 0; k < n; ++k)
      poles.amplitude(k)[a] = kernels().dot(dense_->vectors[k], compact.data(), compact.size());
  }
  return poles;
}

} // namespace triqs_ded

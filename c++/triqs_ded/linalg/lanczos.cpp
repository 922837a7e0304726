#include "lanczos.hpp"

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <utility>

namespace triqs_ded {
namespace {

/// A Ritz value counts as above a ceiling once its residual is this share of the distance.
constexpr double clearance = 3e-3;
constexpr double rounding = 1e-14;
/// Rounding makes false copies of converged states appear among the Ritz values. Their overlap with
/// the start vector is below this, and they are skipped instead of waited for.
constexpr double spurious = 1e-7;
constexpr int iteration_limit = 200000;

double next_random(std::uint64_t &state) {
  state = state * 6364136223846793005ULL + 1442695040888963407ULL;
  return static_cast<double>(static_cast<std::int64_t>(state) >> 11) * 0x1p-52;
}

} // namespace

Vector random_vector(const Operator &h, std::uint64_t seed) {
  Vector x(h.storage());
  std::uint64_t state = 0x9E3779B97F4A7C15ULL * (seed + 1);
  for (const std::ptrdiff_t position : h.positions()) x[position] = next_random(state);
  return x;
}

// Each run needs a new random vector: the last one has no part along the states that it missed.
Lanczos::Lanczos(const Operator &h, std::span<const Eigenstate> locked, double tolerance,
                 Vector start)
    : h_(&h), locked_(locked), tolerance_(tolerance),
      start_(start.empty() ? random_vector(h, locked.size()) : std::move(start)) {
  for (const Eigenstate &known : locked_) project_out(known.vector, start_);
  recurrence_ = begin();
}

Lanczos::Recurrence Lanczos::begin() const {
  return {Vector(start_.size()), start_, Vector(start_.size()), 1, norm(start_)};
}

double Lanczos::advance(Recurrence &r, std::optional<double> known) const {
  h_->apply(r.current, r.next);
  const double alpha = known ? *known : dot(r.current, r.next) / (r.norm * r.norm);
  double square = update_dot(1 / r.norm, r.next, -alpha / r.norm, r.current,
                             -r.norm / r.previous_norm, r.previous, r.next);
  for (const Eigenstate &state : locked_) project_out(state.vector, r.next);
  if (!locked_.empty()) square = dot(r.next, r.next);
  r.previous_norm = std::exchange(r.norm, std::sqrt(square));
  std::swap(r.previous, r.current);
  std::swap(r.current, r.next);
  return alpha;
}

void Lanczos::extend(int steps) {
  const double breakdown = accuracy();
  for (int i = 0; i < steps && !exhausted_; ++i) {
    basis_.keep(recurrence_.current, 1 / recurrence_.norm);
    const double alpha = advance(recurrence_, std::nullopt);
    matrix_.diagonal.push_back(alpha);
    matrix_.off_diagonal.push_back(recurrence_.norm);
    exhausted_ = recurrence_.norm <= std::max(breakdown, rounding * std::abs(alpha));
  }
  if (History::precision * matrix_.radius() > tolerance_) basis_.give_up();
}

double Lanczos::accuracy() const { return std::max(tolerance_, rounding * matrix_.radius()); }

bool Lanczos::find_next(double ceiling) {
  if (iterations() == 0) extend(24);
  const int patience = energies_.empty() ? iteration_limit : 2 * iterations() + 50;
  for (; iterations() < patience; extend(8 + iterations() / 10)) {
    int rank = energies_.empty() ? 0 : matrix_.count_below(energies_.back() + 2 * accuracy());
    for (; rank < iterations(); ++rank) {
      const double energy = matrix_.eigenvalue(rank);
      auto ritz = matrix_.eigenvector(energy);
      const double residual = std::abs(ritz.back()) * recurrence_.norm;
      const bool converged = exhausted_ || residual <= accuracy();
      if (energy > ceiling && (converged || residual <= clearance * (energy - ceiling)))
        return false;
      if (converged) {
        energies_.push_back(energy);
        coefficients_.push_back(std::move(ritz));
        return true;
      }
      if (energies_.empty() || std::abs(ritz.front()) > spurious) break;
    }
    if (exhausted_) return false;
  }
  if (energies_.empty())
    throw std::runtime_error("the Lanczos iteration for an eigenstate did not converge");
  return false;
}

std::vector<Vector> Lanczos::states(double ceiling) const {
  const auto n = std::ranges::upper_bound(energies_, ceiling) - energies_.begin();
  std::vector<Vector> vectors(n, Vector(h_->storage()));
  if (n == 0) return vectors;
  const int steps = count(coefficients_[n - 1]);
  if (basis_.is_whole()) {
    // The newest vectors are still in the cache.
    for (int step = steps - 1; step >= 0; --step)
      for (int k = 0; k < n; ++k)
        if (step < count(coefficients_[k])) basis_.add_to(vectors[k], coefficients_[k][step], step);
  } else {
    Recurrence r = begin();
    for (int step = 0; step < steps; ++step) {
      if (step > 0) advance(r, matrix_.diagonal[step - 1]);
      for (int k = 0; k < n; ++k)
        if (step < count(coefficients_[k]))
          axpy(coefficients_[k][step] / r.norm, r.current, vectors[k]);
    }
  }
  for (Vector &vector : vectors) scale(1 / norm(vector), vector);
  return vectors;
}

} // namespace triqs_ded

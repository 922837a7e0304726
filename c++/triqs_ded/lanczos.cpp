#include "lanczos.hpp"

#include <algorithm>
#include <cstdint>
#include <stdexcept>

namespace triqs_ded {
namespace {

/// A Ritz value counts as above a ceiling once its residual is this share of the distance.
constexpr double clearance = 3e-3;
constexpr double rounding = 1e-14;
/// Rounding breeds copies of converged states. On its way down, a copy has no part in the start.
constexpr double spurious = 1e-7;
constexpr int iteration_limit = 200000;

double next_random(std::uint64_t &state) {
  state = state * 6364136223846793005ULL + 1442695040888963407ULL;
  return static_cast<double>(static_cast<std::int64_t>(state) >> 11) * 0x1p-52;
}

} // namespace

Lanczos::Lanczos(const Hamiltonian &h, std::span<const Eigenstate> locked, double tolerance)
    : h_(&h), locked_(locked), tolerance_(tolerance), recurrence_(start()) {}

Lanczos::Recurrence Lanczos::start() const {
  const Sector &sector = h_->sector();
  Recurrence r{Vector(sector.storage), Vector(sector.storage), Vector(sector.storage)};
  // Each run needs a new vector: the last one has no part along the states that it missed.
  std::uint64_t state = 0x9E3779B97F4A7C15ULL * (locked_.size() + 1);
  for (const Tile &tile : sector.tiles)
    for (int i = 0; i < tile.rows; ++i)
      for (int j = 0; j < tile.columns; ++j)
        r.current[tile.row(i) + j] =
            h_->symmetric() && j < i ? r.current[tile.row(j) + i] : next_random(state);
  for (const Eigenstate &known : locked_) project_out(known.vector, r.current);
  scale(1 / norm(r.current), r.current);
  return r;
}

double Lanczos::advance(Recurrence &r) const {
  h_->apply(r.current, r.next);
  const double alpha = dot(r.current, r.next);
  double square = update_dot(-alpha, r.current, -r.beta, r.previous, r.next, r.next);
  for (const Eigenstate &known : locked_) project_out(known.vector, r.next);
  if (!locked_.empty()) square = dot(r.next, r.next);
  r.beta = std::sqrt(square);
  if (r.beta > 0) scale(1 / r.beta, r.next);
  std::swap(r.previous, r.current);
  std::swap(r.current, r.next);
  return alpha;
}

void Lanczos::extend(int steps) {
  const double breakdown = accuracy();
  for (int i = 0; i < steps && !exhausted_; ++i) {
    const double alpha = advance(recurrence_);
    matrix_.diagonal.push_back(alpha);
    matrix_.off_diagonal.push_back(recurrence_.beta);
    exhausted_ = recurrence_.beta <= std::max(breakdown, rounding * std::abs(alpha));
  }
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
      const double residual = std::abs(ritz.back()) * recurrence_.beta;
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
  std::vector<Vector> vectors(n, Vector(h_->sector().storage));
  if (n == 0) return vectors;
  Recurrence r = start();
  for (std::size_t step = 0; step < coefficients_[n - 1].size(); ++step) {
    if (step > 0) advance(r);
    for (int k = 0; k < n; ++k)
      if (step < coefficients_[k].size()) axpy(coefficients_[k][step], r.current, vectors[k]);
  }
  for (Vector &vector : vectors) scale(1 / norm(vector), vector);
  return vectors;
}

} // namespace triqs_ded

// The low eigenpairs of an operator, by the Lanczos recurrence.
#pragma once

#include "history.hpp"
#include "operator.hpp"
#include "tridiagonal.hpp"

#include <cstdint>
#include <optional>
#include <span>

namespace triqs_ded {

struct Eigenstate {
  double energy;
  Vector vector;
};

/// Pseudo-random, and not normalized.
Vector random_vector(const Operator &h, std::uint64_t seed);

/// One Krylov space, orthogonal to the `locked` states.
/// Where its basis is too large to keep, or single precision too coarse for it, `states` runs the
/// recurrence a second time.
class Lanczos {
public:
  /// `tolerance` bounds the norm of the residual H x - E x. An empty `start` stands for a fixed
  /// pseudo-random vector.
  Lanczos(const Operator &h, std::span<const Eigenstate> locked, double tolerance,
          Vector start = {});

  /// Iterates until the next eigenvalue has converged, and returns true, or until it clearly
  /// lies above `ceiling`. A run finds the lowest state, but may pass over or give up on later
  /// ones.
  bool find_next(double ceiling);

  /// The energies found so far, rising.
  [[nodiscard]] const std::vector<double> &energies() const { return energies_; }
  /// The states found at or below `ceiling`. Rounding can repeat one, or spoil any but the first.
  [[nodiscard]] std::vector<Vector> states(double ceiling) const;
  /// The tolerance, or what rounding permits if that is more.
  [[nodiscard]] double accuracy() const;
  [[nodiscard]] int iterations() const { return count(matrix_.diagonal); }

private:
  /// The vectors are left unnormalized, which saves a pass over them.
  struct Recurrence {
    Vector previous, current, next;
    double previous_norm = 1, norm = 1;
  };

  [[nodiscard]] Recurrence begin() const;
  /// Computes the diagonal element, unless it is known from the first time, and returns it.
  double advance(Recurrence &r, std::optional<double> known) const;
  void extend(int steps);

  const Operator *h_;
  std::span<const Eigenstate> locked_;
  double tolerance_;
  Vector start_;
  Recurrence recurrence_;
  History basis_;
  Tridiagonal matrix_;
  bool exhausted_ = false;
  std::vector<double> energies_;
  std::vector<std::vector<double>> coefficients_;
};

} // namespace triqs_ded

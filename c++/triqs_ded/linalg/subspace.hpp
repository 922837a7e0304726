// Approximate eigenstates of a stored matrix, from good guesses.
#pragma once

#include "lanczos.hpp"
#include "sparse.hpp"

#include <functional>

namespace triqs_ded {

struct Wanted {
  /// Given the lowest state, how far above it the others may lie.
  std::function<double(const Eigenstate &)> window;
  int most_states;
  /// States beyond the wanted ones. They open a gap to the rest, which speeds up convergence.
  int guards;
  /// Bounds the residual of each.
  double tolerance;
};

/// The wanted states, or at least the lowest, and a few rough ones above them, by rising energy.
/// A complex state is returned once, without its multiple by i.
std::vector<Eigenstate> low_states(const FastSparse &h, bool complex, std::vector<Vector> guesses,
                                   const Wanted &wanted);

/// The state in which `guess` has most weight, wherever it lies in the spectrum. States within
/// `resolution` of it count as one level, and keep the proportions that they have in `guess`.
Eigenstate nearest_state(const Operator &h, const Vector &guess, double tolerance,
                         double resolution = 0);

/// Of orthonormal states that span a complex space as a real one, half that span it.
std::vector<Eigenstate> without_multiples_by_i(std::vector<Eigenstate> states);

} // namespace triqs_ded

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
  /// Bound the residuals, from the lowest state up. The last holds for all further ones.
  std::vector<double> tolerances;
};

/// The wanted states, or at least the lowest, and a few rough ones above them, by rising energy.
/// A complex state is returned once, without its multiple by i.
std::vector<Eigenstate> low_states(const FastSparse &h, bool complex, std::vector<Vector> guesses,
                                   const Wanted &wanted);

/// Of orthonormal states that span a complex space as a real one, half that span it.
std::vector<Eigenstate> without_multiples_by_i(std::vector<Eigenstate> states);

} // namespace triqs_ded

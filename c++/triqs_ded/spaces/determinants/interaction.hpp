// The interaction as a matrix over the ways to fill the flavors.
#pragma once

#include "list.hpp"

#include <triqs_ded/spaces/space.hpp>

namespace triqs_ded {

struct Transition {
  Bits to;
  Complex value;
};

/// What the models of a batch share in a basis of determinants. The flavors come first among the
/// modes, so the bath never changes the sign of an element.
class DeterminantBasis {
public:
  explicit DeterminantBasis(Structure structure);

  [[nodiscard]] const Structure &structure() const { return structure_; }
  [[nodiscard]] const Sectors &sectors() const { return sectors_; }
  [[nodiscard]] Amplitudes amplitudes() const { return {structure_.complex}; }
  [[nodiscard]] double interaction_scale() const { return scale_; }
  [[nodiscard]] Bits flavors() const { return bit(structure_.n_flavors) - 1; }

  [[nodiscard]] double diagonal(Bits filling) const { return diagonal_[filling]; }
  /// The other elements of a column, by rising `to`.
  [[nodiscard]] const std::vector<Transition> &transitions(Bits filling) const {
    return transitions_[filling];
  }
  /// q+ = [H_int, d+] or q = [d, H_int] of one flavor, applied to a filling.
  [[nodiscard]] std::vector<Transition> commutator(int flavor, bool creates, Bits filling) const;

  [[nodiscard]] std::vector<Component> components(const Determinants &list, const Vector &x) const;

private:
  Structure structure_;
  Sectors sectors_;
  double scale_;
  std::vector<double> diagonal_;
  std::vector<std::vector<Transition>> transitions_;
};

/// The sign with which d+ or d changes a determinant, or 0 if it destroys it.
inline double ladder_sign(Bits bits, int mode, bool creates) {
  return ((bits & bit(mode)) == 0) == creates ? parity_sign(bits & (bit(mode) - 1)) : 0;
}

} // namespace triqs_ded

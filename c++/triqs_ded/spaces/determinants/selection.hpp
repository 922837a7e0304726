// Chooses the determinants that matter, and estimates what the others would add.
#pragma once

#include "terms.hpp"

#include <cstdlib>
#define TUNE(name, value) ([] { static const double tuned = std::getenv(name) ? std::atof(std::getenv(name)) : (value); return tuned; }())

namespace triqs_ded {

/// A determinant with the size of its amplitude.
struct Weighted {
  Bits bits;
  double amplitude;
};

/// The determinants whose amplitudes pass the cut: those given, and those that perturbation theory
/// reaches from them near the given `energy`. If there are more than `most`, the cut is raised.
Determinants select(const Terms &terms, std::span<const Weighted> known, double energy, double cut,
                    int most, int settled = 0);

/// What second-order perturbation theory says of the determinants outside a list.
struct Outside {
  /// For each state, the energy that it would gain from them.
  std::vector<double> missing;
  /// Those whose amplitude in some state passes the cut.
  std::vector<Weighted> largest;
};

/// The vectors are near eigenstates within the list, at the given energies.
Outside look_outside(const Terms &terms, const Determinants &list,
                     std::span<const Vector *const> vectors, std::span<const Complex> energies,
                     double cut, double faint);

} // namespace triqs_ded

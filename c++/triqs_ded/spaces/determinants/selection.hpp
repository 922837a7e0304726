// Chooses the determinants that matter, and estimates what the others would add.
#pragma once

#include "terms.hpp"

#include <triqs_ded/linalg/lanczos.hpp>

namespace triqs_ded {

/// A determinant with the size of its amplitude.
struct Weighted {
  Bits bits;
  double amplitude;
};

struct Selection {
  /// Of the state, roughly.
  double energy;
  double cut;
  /// If more determinants pass the cut, it is raised.
  int most;
};

/// The determinants whose amplitudes pass the cut: the `settled` ones, whose neighbours are already
/// known; the `open` ones; and all that perturbation theory reaches from those.
Determinants select(const Terms &terms, std::span<const Weighted> settled,
                    std::span<const Weighted> open, Selection selection);

/// What second-order perturbation theory says of the determinants outside a list.
struct Outside {
  /// For each state, the energy that it would gain from them.
  std::vector<double> missing;
  /// Those whose amplitude in some state passes the cut.
  std::vector<Weighted> largest;
};

/// The states are eigenstates within the list, which was made with `own_cut`.
Outside look_outside(const Terms &terms, const Determinants &list, double own_cut,
                     std::span<const Eigenstate *const> states, double cut);

/// From `coarse` down to `fine` in equal ratios of at most 3.5, without `coarse` itself.
std::vector<double> cuts_between(double coarse, double fine);

} // namespace triqs_ded

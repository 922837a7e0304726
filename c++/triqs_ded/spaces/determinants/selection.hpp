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
class Outside {
public:
  /// The states are eigenstates within the list, which was made with these cuts, one for each.
  Outside(const Terms &terms, const Determinants &list, std::span<const Eigenstate *const> states,
          std::span<const double> cuts);

  /// For each state, the energy that it would gain from them.
  [[nodiscard]] const std::vector<double> &missing() const { return missing_; }
  /// Those that pass the cut of some state, with their largest amplitude in units of that cut.
  [[nodiscard]] std::vector<Weighted> largest(std::span<const double> cuts) const;

private:
  std::vector<Bits> determinants_;
  /// For each determinant and each state, the square of the amplitude.
  std::vector<float> squares_;
  std::vector<double> missing_;
};

/// From `coarse` down to `fine` in equal ratios of at most 3.5, without `coarse` itself.
std::vector<double> cuts_between(double coarse, double fine);

} // namespace triqs_ded

// The Slater determinant that approximates the singlet ground state of one orbital.
#pragma once

#include "hilbert_space.hpp"

namespace triqs_ded {

struct MeanField {
  /// In the sector of the given filling. It overlaps the lowest state of a repulsive chain: in the
  /// chain's own basis, both have amplitudes of one sign.
  Vector state;
  /// Whether the lowest empty level lies nearer to zero than the highest filled one.
  bool gains_more_easily;
};

/// The impurity level is raised by U / 2. Needs one orbital, equal spins and N_up = N_down.
MeanField mean_field(const HilbertSpace &space, const Sector &sector, const double *one_body);

} // namespace triqs_ded

// Selects the determinants that carry the propagator of a particle or a hole.
#pragma once

#include "selected_space.hpp"

namespace triqs_ded {

/// Grows the list from the correction vectors (z - H)^-1 d+|state> and (z - H)^-1 q+|state> at the
/// lowest frequency and in the Hubbard band, down to the cut of the state.
Excited select_excitation(const Terms &terms, const SelectedState &state, const Channel &channel,
                          bool creates, const Cuts &cuts);

/// `stays` tells whether the operator keeps the state in its sector.
Perturbed select_perturbation(const Terms &terms, const SelectedState &state,
                              std::span<const Bilinear> bilinears, bool stays, const Cuts &cuts);

} // namespace triqs_ded

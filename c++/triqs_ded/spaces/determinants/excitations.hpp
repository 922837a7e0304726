// Selects the determinants that carry the propagator of a particle or a hole.
#pragma once

#include "selected_space.hpp"

namespace triqs_ded {

/// Grows the list from the correction vectors (z - H)^-1 d+|state> and (z - H)^-1 q+|state> at a
/// low, a middle and a high frequency. Adds its time to `work`, as the solver's products will.
Excited select_excitation(const Terms &terms, const SelectedState &state, const Channel &channel,
                          bool creates, const Cuts &cuts, double &work);

} // namespace triqs_ded

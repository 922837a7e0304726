// Lets a few states stand for the thermal sum.
#pragma once

#include "search.hpp"

namespace triqs_ded {

/// Weights that are zero but for about `n_drawn`, and whose means over `chance` are the given
/// probabilities. One above a threshold is kept as it is, so a multiplet of full weight stays
/// whole.
std::vector<double> draw(std::vector<double> probabilities, double n_drawn, double chance);

/// The states for the self-energy, with probabilities that add up to 1.
std::vector<ThermalState> choose_states(Space &space, std::vector<ThermalState> states,
                                        const Task &task, const Parameters &parameters);

} // namespace triqs_ded

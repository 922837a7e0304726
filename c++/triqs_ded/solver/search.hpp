// Finds the states of a model that matter at its temperature.
#pragma once

#include "parameters.hpp"

namespace triqs_ded {

/// It also stands for its images under the structure's permutations, which are not listed.
struct ThermalState {
  StateId id;
  double energy;
  /// Of the state and its images together.
  double probability;
  /// Whether its level is listed whole within its sector, as a state without partners always is.
  /// The level then has the symmetries of the sector.
  bool whole_level;
};

struct LowStates {
  /// By particle number, sector and energy. Empty if the task wants none of them.
  std::vector<ThermalState> states;
  /// Images included.
  int n_states = 0;
  /// The estimated probability of the states in the window that the space left out. It has been
  /// given to the highest ones that were found.
  double missed = 0;
};

LowStates find_low_states(Space &space, const Shortcuts &shortcuts, const Task &task,
                          const Parameters &parameters);

} // namespace triqs_ded

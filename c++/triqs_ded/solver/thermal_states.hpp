// Finds the states of a model that matter at its temperature.
#pragma once

#include "parameters.hpp"
#include <triqs_ded/spaces/space.hpp>

namespace triqs_ded {

/// What is known of a model's low states beforehand.
struct Shortcuts {
  /// One repulsive orbital with equal spins, joined to every bath site, is equivalent to a chain.
  /// Its lowest state in each sector is unique and has the least total spin (Lieb and Mattis), and
  /// it does not bind pairs, so single steps in N_up or N_down reach all its low sectors.
  bool chain = false;
  /// Whether the one state of interest is the lowest singlet of the guessed sector. No other sector
  /// is then searched: a lower state next to it shows in the Lanczos runs for its Green's function.
  bool singlet_only = false;
  /// Which of the two Lanczos runs is the likelier to show such a state, and so should come first.
  bool particles_first = true;
};

Shortcuts find_shortcuts(const Structure &structure, const Task &task,
                         const Parameters &parameters);

struct ThermalState {
  Label label;
  double energy;
  double probability;
  /// With equal spins, a state with N_up > N_down also stands for its mirror image, which has the
  /// same probability and is not listed.
  bool mirrored;
  Vector vector;

  [[nodiscard]] double total_probability() const { return (mirrored ? 2 : 1) * probability; }
};

/// The states within the energy window, or none if the task wants none of them.
std::vector<ThermalState> thermal_states(Space &space, const Shortcuts &shortcuts, const Task &task,
                                         const Parameters &parameters);

} // namespace triqs_ded

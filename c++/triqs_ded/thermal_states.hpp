// Finds the states of a model that matter at its temperature.
#pragma once

#include "parameters.hpp"
#include "sector_solver.hpp"

namespace triqs_ded {

/// The solvers of one model's sectors, made on first use.
class Spectrum {
public:
  Spectrum(const HilbertSpace &space, const Task &task, const Parameters &parameters);

  SectorSolver &operator[](const Sector &sector);
  [[nodiscard]] const HilbertSpace &space() const { return *space_; }

  /// One repulsive orbital with equal spins, joined to every bath site, is equivalent to a chain.
  /// Its lowest state in each sector is unique and has the least total spin (Lieb and Mattis), and
  /// it does not bind pairs, so single steps in N_up or N_down reach all its low sectors.
  [[nodiscard]] bool chain() const { return chain_; }

  /// Whether the one state of interest is the lowest singlet of the guessed sector. No other sector
  /// is then searched: a lower state next to it shows in the Lanczos runs for its Green's function.
  [[nodiscard]] bool singlet_only() const { return singlet_only_; }

  /// Which of the two Lanczos runs is the likelier to show such a state, and so should come first.
  [[nodiscard]] bool particles_first() const { return particles_first_; }

private:
  const HilbertSpace *space_;
  OneBody one_body_;
  double tolerance_;
  bool chain_, singlet_only_, particles_first_ = true;
  std::map<Label, SectorSolver> solvers_;
};

struct ThermalState {
  const Sector *sector;
  double energy;
  double probability;
  /// With equal spins, a state with N_up > N_down also stands for its mirror image, which has the
  /// same probability and is not listed.
  bool mirrored;
  Vector vector;

  [[nodiscard]] double total_probability() const { return (mirrored ? 2 : 1) * probability; }
};

/// The states within the energy window, or none if the task wants none of them.
std::vector<ThermalState> thermal_states(Spectrum &spectrum, const Task &task,
                                         const Parameters &parameters);

} // namespace triqs_ded

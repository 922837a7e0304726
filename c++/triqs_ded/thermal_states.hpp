// Finds the states of a model that matter at its temperature.
#pragma once

#include "parameters.hpp"
#include "sector_solver.hpp"

namespace triqs_ded {

/// The solvers of one model's sectors, made on first use.
class Spectrum {
public:
  Spectrum(const HilbertSpace &space, const OneBody &one_body, double tolerance)
      : space_(&space), one_body_(one_body), tolerance_(tolerance) {}

  SectorSolver &operator[](const Sector &sector) {
    return solvers_.try_emplace(sector.label, *space_, sector, one_body_, tolerance_).first->second;
  }
  [[nodiscard]] const HilbertSpace &space() const { return *space_; }

private:
  const HilbertSpace *space_;
  OneBody one_body_;
  double tolerance_;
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

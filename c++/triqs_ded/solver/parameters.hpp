// What to compute for each model, and how accurately.
#pragma once

#include <triqs_ded/linalg/resolvent.hpp>
#include <triqs_ded/spaces/space.hpp>

namespace triqs_ded {

struct Parameters {
  /// Infinite for the ground states, which then have equal weights.
  double beta = infinity;
  /// The states up to this far above the lowest count. At T = 0 they count as degenerate.
  double energy_window = 1e-9;
  /// Bounds the residual of each eigenstate.
  double state_tolerance = 1e-11;
  /// Where the self-energy must have converged, and to what absolute error.
  std::vector<Probe> probes;
  /// The lowest frequency that matters, and the distance of the Hubbard bands.
  double lowest = 1e-3, band = 1;
  /// A Green's function with more poles than this has them merged; see `merge_poles`.
  int max_poles = 4000;
  double merge_step = 4e-3;
  /// Whether the solution includes the poles of G, beside those of the self-energy.
  bool keep_green = false;
  /// At T = 0: a model of one repulsive orbital counts only if its ground state is the singlet of
  /// the guessed filling, which spares the search over sectors.
  bool singlet_only = false;
  /// Searches every sector, for a single model, where time matters less.
  bool exhaustive = false;
  /// The least number of states that stand for the thermal sum; 0 takes all.
  double drawn_states = 0;
  /// In a basis of determinants; see `Cuts`. With 0, every determinant is kept.
  double cut = 0, propagator_cut = 0, full_weight = 0.25;
  /// Selected determinants find no more states than this in one sector.
  int most_states = 13;
  /// If it is coarser than the cut, only the states that are drawn get the latter.
  double search_cut = 0;

  /// Throws std::invalid_argument for a value out of range.
  void validate() const;
};

/// Throws std::invalid_argument unless each has Im z > 0 and a positive tolerance.
void validate(const std::vector<Probe> &probes);

/// In ordinary resolvents. A few probes take the Lanczos steps of one; many trace out the spectrum.
inline int effort(const std::vector<Probe> &probes) { return 1 + count(probes) / 8; }

/// One model of a batch.
struct Task {
  OneBody one_body;
  /// The particles in each cluster, where the search for the low states begins.
  Label guess{};
  /// The model is skipped unless a low state has a particle number in this closed range.
  std::array<int, 2> wanted_particles{0, max_modes};
  /// A uniform random number in [0, 1), which draws the states.
  double chance = 0.5;

  [[nodiscard]] bool wants(int particles) const {
    return wanted_particles[0] <= particles && particles <= wanted_particles[1];
  }
};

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

} // namespace triqs_ded

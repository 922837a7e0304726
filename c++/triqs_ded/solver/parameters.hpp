// What to compute for each model, and how accurately.
#pragma once

#include <triqs_ded/linalg/resolvent.hpp>
#include <triqs_ded/spaces/model.hpp>

#include <limits>

namespace triqs_ded {

struct Parameters {
  /// Infinite for the ground states, which then have equal weights.
  double beta = std::numeric_limits<double>::infinity();
  /// The states up to this far above the lowest are kept. At T = 0 they count as degenerate.
  double energy_window = 1e-9;
  /// Bounds the residual of each eigenstate.
  double state_tolerance = 1e-11;
  /// Where the self-energy must have converged, and to what absolute error.
  std::vector<Probe> probes;
  /// A Green's function with more poles than this has them merged; see `merge_poles`.
  int max_poles = 4000;
  double merge_scale = 1e-3;
  double merge_step = 4e-3;
  /// Whether the solution includes the poles of G, beside those of the self-energy.
  bool keep_green = false;
  /// At T = 0: a model of one repulsive orbital counts only if its ground state is the singlet of
  /// the guessed filling, which spares the search over sectors.
  bool singlet_only = false;
  /// For a single model, where time matters less: searches every sector, and diagonalizes in full
  /// wherever that is affordable.
  bool exhaustive = false;

  /// Throws std::invalid_argument for a value out of range.
  void validate() const;
};

/// One model of a batch.
struct Task {
  OneBody one_body;
  /// The (N_up, N_down) at which the search for the low states begins.
  std::array<int, 2> guess;
  /// The model is skipped unless a kept state has a particle number in this closed range.
  std::array<int, 2> wanted_particles{0, 2 * max_sites};

  [[nodiscard]] bool wants(int particles) const {
    return wanted_particles[0] <= particles && particles <= wanted_particles[1];
  }
};

} // namespace triqs_ded

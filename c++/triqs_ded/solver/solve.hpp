// The core's entry points: one model, or a batch of them on several threads.
#pragma once

#include "measure.hpp"
#include "self_energy.hpp"

#include <triqs_ded/spaces/determinants/terms.hpp>
#include <triqs_ded/spaces/product/product_space.hpp>

#include <functional>

namespace triqs_ded {

struct Solution {
  /// The states in the window. Zero for a model that was skipped; only the efforts are then set.
  int n_states = 0;
  /// How many states the self-energy was formed from, not counting images.
  int n_used = 0;
  /// See `LowStates`.
  double missed = 0;
  /// With selected determinants: of the search, and of everything.
  Effort search_effort, effort;
  /// See `Space::missing_energy`.
  double ground_energy = 0, missing_energy = 0;
  /// The probability of each total particle number, 0 ... n_modes.
  std::vector<double> particle_distribution;
  Occupations occupations;
  double interaction_energy = 0;
  /// For each set of equal channels.
  std::vector<Propagators> propagators;
  Measured measured;
};

/// With a `request`, that is measured in place of the propagators, on the same states.
Solution solve(const ProductBasis &basis, const Task &task, const Parameters &parameters,
               const Request *request = nullptr);
Solution solve(const DeterminantBasis &basis, const Task &task, const Parameters &parameters,
               const Request *request = nullptr);

/// Calls work(0) ... work(n_tasks - 1). The calling thread asks `interrupted` every 50 ms; on true,
/// the work stops and Cancelled is thrown. An error in one task ends the batch too.
void run_batch(int n_tasks, int n_threads, const std::function<void(int)> &work,
               const std::function<bool()> &interrupted);

} // namespace triqs_ded

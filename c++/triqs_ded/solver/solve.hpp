// The core's entry points: one model, or a batch of them on several threads.
#pragma once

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
  double ground_energy = 0;
  /// The probability of each total particle number, 0 ... n_modes.
  std::vector<double> particle_distribution;
  Occupations occupations;
  /// For each set of equal channels.
  std::vector<Propagators> propagators;
};

Solution solve(const ProductBasis &basis, const Task &task, const Parameters &parameters);
Solution solve(const DeterminantBasis &basis, const Task &task, const Parameters &parameters);

/// Calls work(0) ... work(n_tasks - 1). The calling thread asks `interrupted` every 50 ms; on true,
/// the work stops and Cancelled is thrown. An error in one task ends the batch too.
void run_batch(int n_tasks, int n_threads, const std::function<void(int)> &work,
               const std::function<bool()> &interrupted);

} // namespace triqs_ded

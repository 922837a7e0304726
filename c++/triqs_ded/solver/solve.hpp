// The core's entry points: one model, or a batch of them on several threads.
#pragma once

#include "self_energy.hpp"
#include <triqs_ded/spaces/product/product_space.hpp>

#include <functional>

namespace triqs_ded {

struct Solution {
  /// Zero for a model that was skipped; nothing else is then set.
  int n_states = 0;
  double ground_energy = 0;
  /// The probability of each total particle number, 0 ... 2 n_sites.
  std::vector<double> particle_distribution;
  /// <n_up n_down> of each orbital.
  std::vector<double> double_occupancy;
  /// By spin (up alone if the spins are equal), then by orbital group.
  std::vector<Channel> channels;
};

Solution solve(const HilbertSpace &basis, const Task &task, const Parameters &parameters);

/// The results do not depend on `n_threads`. The calling thread asks `interrupted` every 50 ms;
/// on true, the work stops and Cancelled is thrown. An error in one task ends the batch too.
std::vector<Solution> solve_batch(const HilbertSpace &space, const std::vector<Task> &tasks,
                                  const Parameters &parameters, int n_threads,
                                  const std::function<bool()> &interrupted);

} // namespace triqs_ded

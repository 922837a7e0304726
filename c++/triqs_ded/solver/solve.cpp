#include "solve.hpp"

#include <triqs_ded/linalg/cancel.hpp>

#include <algorithm>
#include <chrono>
#include <future>

namespace triqs_ded {
namespace {

void add_double_occupancy(const Space &space, const ThermalState &state,
                          std::vector<double> &sums) {
  for (int a = 0; a < count(sums); ++a) {
    const Ladder first{up, a, false}, second{down, a, false};
    const Vector single = space.apply(first, state.label, state.vector);
    const Vector pair = space.apply(second, space.target(state.label, first), single);
    sums[a] += state.total_probability() * dot(pair, pair);
  }
}

} // namespace

Solution solve(const HilbertSpace &basis, const Task &task, const Parameters &parameters) {
  const Structure &structure = basis.structure();
  ProductSpace space(basis, task.one_body, parameters.state_tolerance);
  Shortcuts shortcuts = find_shortcuts(structure, task, parameters);
  if (shortcuts.singlet_only) shortcuts.particles_first = space.seek_singlet(task.guess);
  const auto states = thermal_states(space, shortcuts, task, parameters);
  Solution solution;
  if (states.empty()) return solution;

  solution.ground_energy = std::ranges::min_element(states, {}, &ThermalState::energy)->energy;
  solution.particle_distribution.resize(2 * structure.n_sites + 1);
  solution.double_occupancy.resize(structure.n_orbitals);
  for (const ThermalState &state : states) {
    solution.n_states += state.mirrored ? 2 : 1;
    solution.particle_distribution[state.label.total()] += state.total_probability();
    add_double_occupancy(space, state, solution.double_occupancy);
  }
  for (int spin = up; spin <= (structure.equal_spins ? up : down); ++spin)
    for (const auto &orbitals : space.orbital_groups()) {
      auto channel = solve_channel(space, shortcuts, states, spin, orbitals, parameters);
      if (!channel) return {};
      solution.channels.push_back(std::move(*channel));
    }
  return solution;
}

std::vector<Solution> solve_batch(const HilbertSpace &space, const std::vector<Task> &tasks,
                                  const Parameters &parameters, int n_threads,
                                  const std::function<bool()> &interrupted) {
  parameters.validate();
  if (n_threads < 1) throw std::invalid_argument("n_threads must be at least 1");
  std::vector<Solution> solutions(tasks.size());
  std::atomic<int> next = 0;
  std::atomic<bool> stop = false;
  const auto work = [&] {
    cancel_flag = &stop;
    try {
      for (int i = next++; i < count(tasks) && !stop; i = next++)
        solutions[i] = solve(space, tasks[i], parameters);
    } catch (const Cancelled &) {
      return;
    } catch (...) {
      stop = true;
      throw;
    }
  };
  std::vector<std::future<void>> workers(std::min(n_threads, count(tasks)));
  for (auto &worker : workers) worker = std::async(std::launch::async, work);
  for (const auto &worker : workers)
    while (worker.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready)
      if (!stop && interrupted()) stop = true;
  for (auto &worker : workers) worker.get();
  if (stop) throw Cancelled();
  return solutions;
}

} // namespace triqs_ded

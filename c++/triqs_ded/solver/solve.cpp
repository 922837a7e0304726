#include "solve.hpp"

#include "draw.hpp"

#include <triqs_ded/linalg/cancel.hpp>
#include <triqs_ded/spaces/determinants/complete_space.hpp>
#include <triqs_ded/spaces/determinants/selected_space.hpp>

#include <algorithm>
#include <chrono>
#include <future>
#include <map>

namespace triqs_ded {
namespace {

bool is_repulsive_chain(const ProductBasis &basis, OneBody one_body) {
  const SpinModel &model = basis.hilbert.model();
  const bool equal_spins = count(basis.structure.permutations) == 2;
  return model.n_orbitals == 1 && equal_spins && model.opposite_spin(0, 0, 0, 0) >= 0 &&
         count(model.links) == model.n_sites - 1 &&
         std::ranges::all_of(model.links, [&](const auto &link) {
           return link.first == 0 && one_body[model.mode(up, link.second)] != 0.0;
         });
}

bool wants_singlet_alone(const Task &task) {
  const int n = particles(task.guess);
  return task.guess[0] == task.guess[1] && task.wanted_particles == std::array{n, n};
}

/// The thermal mean, with the images of each state, and equal over equal channels.
Occupations mean_occupations(Space &space, const std::vector<ThermalState> &states) {
  const Structure &structure = space.structure();
  const int n = structure.n_flavors;
  Occupations mean{std::vector<Complex>(static_cast<std::size_t>(n) * n),
                   std::vector<double>(structure.pairs.size())};
  std::vector<double> pairs(mean.density.size());
  for (const ThermalState &state : states) {
    const Occupations own = space.occupations(state.id);
    for (const auto &equal : structure.equal_channels)
      for (int a = 0; a < count(equal[0]); ++a)
        for (int b = 0; b < count(equal[0]); ++b) {
          Complex sum = 0;
          for (const Channel &channel : equal) sum += own.density[channel[a] * n + channel[b]];
          for (const Channel &channel : equal)
            mean.density[channel[a] * n + channel[b]] += state.probability / count(equal) * sum;
        }
    for (int k = 0; k < count(own.pairs); ++k) {
      const auto [a, b] = structure.pairs[k];
      pairs[a * n + b] = pairs[b * n + a] += state.probability * own.pairs[k];
    }
  }
  for (int k = 0; k < count(mean.pairs); ++k)
    for (const auto &image : structure.permutations) {
      const auto [a, b] = structure.pairs[k];
      mean.pairs[k] += pairs[image[a] * n + image[b]] / count(structure.permutations);
    }
  return mean;
}

Solution solve_from(LowStates low, Space &space, const Shortcuts &shortcuts, const Task &task,
                    const Parameters &parameters, const Request *request) {
  Solution solution;
  if (low.states.empty()) return solution;
  solution.n_states = low.n_states;
  solution.missed = low.missed;
  const ThermalState ground = std::ranges::min(low.states, {}, &ThermalState::energy);
  solution.ground_energy = ground.energy;
  solution.missing_energy = space.missing_energy(ground.id);
  solution.particle_distribution.resize(space.structure().n_modes() + 1);
  for (const ThermalState &state : low.states)
    solution.particle_distribution[particles(state.id.label)] += state.probability;

  const auto states = choose_states(space, std::move(low.states), task, parameters);
  solution.n_used = count(states);
  std::map<Label, std::map<int, double>> chosen;
  for (const ThermalState &state : states)
    chosen[state.id.label][state.id.index] = state.probability;
  for (const auto &[label, probabilities] : chosen) space.prepare(label, probabilities);
  for (const auto &equal : space.structure().equal_channels) {
    if (request != nullptr) break;
    auto propagators = solve_channels(space, shortcuts, states, equal, parameters);
    if (!propagators) return {};
    solution.propagators.push_back(std::move(*propagators));
  }
  solution.occupations = mean_occupations(space, states);
  for (const ThermalState &state : states)
    solution.interaction_energy += state.probability * space.interaction_energy(state.id);
  if (request != nullptr)
    solution.measured = measure(space, states, solution.occupations, *request);
  return solution;
}

} // namespace

Solution solve(const ProductBasis &basis, const Task &task, const Parameters &parameters,
               const Request *request) {
  ProductSpace space(basis, task.one_body, parameters.state_tolerance);
  Shortcuts shortcuts{is_repulsive_chain(basis, task.one_body)};
  // The shortcut needs the propagators, which tell whether the singlet is the ground state.
  shortcuts.singlet_only =
      request == nullptr && shortcuts.chain && parameters.singlet_only && wants_singlet_alone(task);
  if (shortcuts.singlet_only) shortcuts.particles_first = space.seek_singlet(task.guess);
  return solve_from(find_low_states(space, shortcuts, task, parameters), space, shortcuts, task,
                    parameters, request);
}

Solution solve(const DeterminantBasis &basis, const Task &task, const Parameters &parameters,
               const Request *request) {
  if (parameters.cut == 0) {
    CompleteSpace space(basis, task.one_body, parameters.state_tolerance);
    return solve_from(find_low_states(space, {}, task, parameters), space, {}, task, parameters,
                      request);
  }
  const Parameters &p = parameters;
  SelectedSpace space(basis, task.one_body,
                      {p.cut, p.propagator_cut, p.beta, p.full_weight, p.energy_window,
                       p.state_tolerance, p.lowest, p.band, p.most_states,
                       std::max(p.search_cut, p.cut)});
  LowStates low = find_low_states(space, {}, task, parameters);
  const Effort search_effort = space.effort();
  Solution solution = solve_from(std::move(low), space, {}, task, parameters, request);
  solution.search_effort = search_effort;
  solution.effort = space.effort();
  return solution;
}

void run_batch(int n_tasks, int n_threads, const std::function<void(int)> &work,
               const std::function<bool()> &interrupted) {
  if (n_threads < 1) throw std::invalid_argument("n_threads must be at least 1");
  std::atomic<int> next = 0;
  std::atomic<bool> stop = false;
  const auto loop = [&] {
    cancel_flag = &stop;
    try {
      for (int i = next++; i < n_tasks && !stop; i = next++) work(i);
    } catch (const Cancelled &) {
      return;
    } catch (...) {
      stop = true;
      throw;
    }
  };
  std::vector<std::future<void>> workers(std::min(n_threads, n_tasks));
  for (auto &worker : workers) worker = std::async(std::launch::async, loop);
  for (const auto &worker : workers)
    while (worker.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready)
      if (!stop && interrupted()) stop = true;
  for (auto &worker : workers) worker.get();
  if (stop) throw Cancelled();
}

} // namespace triqs_ded

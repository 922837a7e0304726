#include "search.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace triqs_ded {
namespace {

/// At T = 0, energies that differ by this share of their uncertainty count as equal: a cut splits
/// a multiplet by about that much, and must not freeze its moment.
constexpr double unresolved = 0.3;

/// Walks over the sectors, on from each one that has a state within the window, stage by stage.
class SectorSearch {
public:
  SectorSearch(Space &space, const Shortcuts &shortcuts, const Task &task,
               const Parameters &parameters)
      : space_(&space), sectors_(&space.sectors()), shortcuts_(shortcuts),
        window_(parameters.energy_window), best_(space.n_stages()) {
    push(sectors_->label(task.guess));
    if (!shortcuts.chain) push_impurity_fillings(task.one_body);
    everywhere_ = parameters.exhaustive && parameters.cut == 0 && !shortcuts.chain;
  }

  /// The sectors that have a state in the window, with their lowest energies.
  std::map<Label, double> run() {
    for (int stage = 0; stage < count(best_); ++stage) {
      std::ranges::stable_sort(queue_, {},
                               [&](const Label &label) { return progress_[label].lowest.energy; });
      for (std::size_t next = 0; next < queue_.size(); ++next) {
        const Label label = queue_[next];
        if ((visit(label, stage) || (everywhere_ && space_->has_states(label))) &&
            !shortcuts_.singlet_only)
          push_neighbours(label);
      }
      std::erase_if(queue_, [&](const Label &label) {
        return progress_[label].stages <= stage || progress_[label].lowest.least() > ceiling(stage);
      });
    }
    std::map<Label, double> found;
    for (const Label &label : queue_) found[label] = progress_[label].lowest.energy;
    return found;
  }

  [[nodiscard]] const Estimate &lowest() const { return best_.back(); }

private:
  struct Progress {
    int stages = 0;
    Estimate lowest{-infinity};
  };

  [[nodiscard]] double ceiling(int stage) const {
    return best_[stage].energy + window_ + best_[stage].uncertainty;
  }

  void push(const Label &label) {
    if (!seen_.insert(label).second) return;
    const Label representative = sectors_->representative(label);
    if (progress_.try_emplace(representative).second) queue_.push_back(representative);
  }

  /// Hund's coupling and attraction leave minima that lie several particles apart, so the walk
  /// starts from every filling of the impurity, on top of the filled levels of the bath.
  void push_impurity_fillings(OneBody one_body) {
    const Structure &structure = space_->structure();
    const int n = structure.n_modes();
    Label bath{};
    for (int k = structure.n_flavors; k < n; ++k)
      if (one_body[k * n + k].real() < 0) ++bath[structure.cluster[k]];
    for (const Label &impurity : sectors_->impurity_labels())
      push(sectors_->label(combined(bath, 1, impurity)));
  }

  void push_neighbours(const Label &label) {
    const int n = space_->structure().n_clusters();
    for (int a = 0; a < n; ++a)
      for (const int change : {1, -1}) push(sectors_->shifted(label, a, change));
    for (int a = 0; a < n && !shortcuts_.chain; ++a)
      for (int b = 0; b < n; ++b) push(sectors_->shifted(sectors_->shifted(label, a, 1), b, -1));
  }

  /// A sector that is met late catches up on the earlier stages.
  bool visit(const Label &label, int stage) {
    Progress &progress = progress_[label];
    while (progress.stages <= stage) {
      const int present = progress.stages++;
      const Estimate estimate = space_->lowest_energy(label, ceiling(present));
      progress.lowest = estimate;
      if (estimate.energy == infinity || estimate.least() > ceiling(present)) {
        progress.lowest = {};
        return false;
      }
      if (estimate.energy + estimate.uncertainty <
          best_[present].energy + best_[present].uncertainty)
        best_[present] = estimate;
    }
    return true;
  }

  Space *space_;
  const Sectors *sectors_;
  Shortcuts shortcuts_;
  double window_;
  bool everywhere_ = false;
  std::vector<Estimate> best_;
  std::set<Label> seen_;
  std::map<Label, Progress> progress_;
  std::vector<Label> queue_;
};

/// Where a sector's list of states ends early, they are taken to go on at the same density. The
/// upper half stands in for them. Returns their weight.
double extend_tail(std::span<ThermalState> states, double beta) {
  const auto upper = states.subspan(states.size() / 2);
  const double spacing = (states.back().energy - states.front().energy) / (count(states) - 1);
  const double tail = states.back().probability / std::expm1(std::max(beta * spacing, 0.02));
  double listed = 0;
  for (const ThermalState &state : upper) listed += state.probability;
  for (ThermalState &state : upper) state.probability *= 1 + tail / listed;
  return tail;
}

} // namespace

LowStates find_low_states(Space &space, const Shortcuts &shortcuts, const Task &task,
                          const Parameters &parameters) {
  const bool cold = std::isinf(parameters.beta);
  SectorSearch search(space, shortcuts, task, parameters);
  auto sectors = search.run();
  const double lowest = search.lowest().energy;
  const double equal =
      std::max(unresolved * search.lowest().uncertainty, 10 * parameters.state_tolerance);
  const double ceiling =
      lowest + std::max(parameters.energy_window, unresolved * search.lowest().uncertainty);
  std::erase_if(sectors, [&](const auto &sector) { return sector.second > ceiling; });
  LowStates low;
  if (std::ranges::none_of(sectors,
                           [&](const auto &sector) { return task.wants(particles(sector.first)); }))
    return low;

  for (const auto &[label, ignored] : sectors) {
    const auto [energies, truncated] = space.states_below(label, ceiling, cold && shortcuts.chain);
    const int images = space.sectors().multiplicity(label), n = count(energies);
    for (int k = 0; k < n; ++k) {
      const double weight = cold ? 1 : std::exp(-parameters.beta * (energies[k] - lowest));
      const bool single = (k == 0 || energies[k] - energies[k - 1] > equal) &&
                          (k + 1 == n || energies[k + 1] - energies[k] > equal);
      low.states.push_back({{label, k}, energies[k], images * weight, single});
    }
    low.n_states += images * n;
    if (truncated)
      low.missed += extend_tail(std::span(low.states).last(n), cold ? 0 : parameters.beta);
  }
  double partition = 0;
  for (const ThermalState &state : low.states) partition += state.probability;
  for (ThermalState &state : low.states) state.probability /= partition;
  low.missed /= partition;
  std::ranges::stable_sort(low.states, {},
                           [](const ThermalState &state) { return particles(state.id.label); });
  return low;
}

} // namespace triqs_ded

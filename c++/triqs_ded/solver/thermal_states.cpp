#include "thermal_states.hpp"

#include <algorithm>
#include <deque>
#include <set>

namespace triqs_ded {
namespace {

using Filling = std::array<int, 2>;

bool is_repulsive_chain(const Structure &structure, const Task &task) {
  return structure.n_orbitals == 1 && structure.equal_spins &&
         structure.opposite_spin(0, 0, 0, 0) >= 0 &&
         count(structure.links) == structure.n_sites - 1 &&
         std::ranges::all_of(structure.links, [&](const auto &link) {
           return link.first == 0 && task.one_body[up][link.second] != 0;
         });
}

bool wants_guess_alone(const Task &task) {
  const auto [ups, downs] = task.guess;
  return ups == downs && task.wanted_particles == Filling{ups + downs, ups + downs};
}

/// Walks over the fillings, on from each one that has a state within the window.
class SectorSearch {
public:
  SectorSearch(Space &space, const Shortcuts &shortcuts, const Task &task,
               const Parameters &parameters)
      : space_(&space), structure_(&space.structure()), task_(&task),
        window_(parameters.energy_window), chain_(shortcuts.chain),
        singlet_only_(shortcuts.singlet_only) {
    push(task.guess);
    if (chain_) return;
    // Hund's coupling and attraction leave minima that lie several particles apart, so the walk
    // starts from every filling of the impurity, on top of the filled levels of the bath.
    const int n = structure_->n_orbitals, sites = structure_->n_sites;
    Filling filled{};
    for (const int spin : {up, down})
      for (int k = n; k < sites; ++k)
        filled[spin] += task.one_body[spin][k * sites + k] < 0 ? 1 : 0;
    for (int ups = 0; ups <= n; ++ups)
      for (int downs = 0; downs <= n; ++downs) push({filled[up] + ups, filled[down] + downs});
    for (int ups = 0; ups <= sites && parameters.exhaustive; ++ups)
      for (int downs = 0; downs <= sites; ++downs) push({ups, downs});
  }

  /// The sectors with a state in the window, or none if none of them is wanted.
  std::vector<Label> run() {
    for (; !queue_.empty(); queue_.pop_front())
      if (visit(queue_.front()) && !singlet_only_) push_neighbours(queue_.front());
    if (!any_wanted()) return {};
    std::vector<Label> sectors;
    for (const auto &[sector, energy] : found_)
      if (energy <= ceiling()) sectors.push_back(sector);
    return sectors;
  }

  [[nodiscard]] double lowest() const { return lowest_; }
  [[nodiscard]] double ceiling() const { return lowest_ + window_; }

private:
  void push(Filling filling) {
    for (int &n : filling) n = std::clamp(n, 0, structure_->n_sites);
    if (structure_->equal_spins && filling[up] < filling[down])
      std::swap(filling[up], filling[down]);
    if (seen_.insert(filling).second) queue_.push_back(filling);
  }

  void push_neighbours(Filling filling) {
    for (int ups = -1; ups <= 1; ++ups)
      for (int downs = -1; downs <= 1; ++downs)
        if (!chain_ || ups * downs == 0) push({filling[up] + ups, filling[down] + downs});
  }

  bool visit(Filling filling) {
    const auto n_before = found_.size();
    for (int parity = 0; parity < space_->n_parities(); ++parity) {
      const Label sector{filling, parity};
      if (!space_->has_states(sector)) continue;
      const double energy = (*space_)[sector].lowest_energy(ceiling());
      if (energy > ceiling()) continue;
      found_.emplace_back(sector, energy);
      lowest_ = std::min(lowest_, energy);
    }
    return found_.size() > n_before;
  }

  [[nodiscard]] bool any_wanted() const {
    return std::ranges::any_of(found_, [&](const auto &entry) {
      return entry.second <= ceiling() && task_->wants(entry.first.total());
    });
  }

  Space *space_;
  const Structure *structure_;
  const Task *task_;
  double window_, lowest_ = std::numeric_limits<double>::infinity();
  bool chain_, singlet_only_;
  std::set<Filling> seen_;
  std::deque<Filling> queue_;
  std::vector<std::pair<Label, double>> found_;
};

} // namespace

Shortcuts find_shortcuts(const Structure &structure, const Task &task,
                         const Parameters &parameters) {
  const bool chain = is_repulsive_chain(structure, task);
  return {chain, chain && parameters.singlet_only && wants_guess_alone(task)};
}

std::vector<ThermalState> thermal_states(Space &space, const Shortcuts &shortcuts, const Task &task,
                                         const Parameters &parameters) {
  const bool cold = std::isinf(parameters.beta);
  SectorSearch search(space, shortcuts, task, parameters);
  std::vector<ThermalState> states;
  double partition = 0;
  for (Label sector : search.run()) {
    const auto [ups, downs] = sector.particles;
    const bool mirrored = space.structure().equal_spins && ups > downs;
    for (auto &[energy, vector] :
         space[sector].states_below(search.ceiling(), cold && shortcuts.chain)) {
      const double weight = cold ? 1 : std::exp(-parameters.beta * (energy - search.lowest()));
      states.push_back({sector, energy, weight, mirrored, std::move(vector)});
      partition += states.back().total_probability();
    }
  }
  for (ThermalState &state : states) state.probability /= partition;
  return states;
}

} // namespace triqs_ded

#include "thermal_states.hpp"

#include "mean_field.hpp"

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
  SectorSearch(Spectrum &spectrum, const Task &task, double window)
      : spectrum_(&spectrum), structure_(&spectrum.space().structure()), task_(&task),
        window_(window), chain_(spectrum.chain()) {
    push(task.guess);
    if (chain_) return;
    // Attraction and Hund's coupling can leave minima that lie several particles apart.
    for (int added = 1; added <= structure_->n_orbitals; ++added)
      for (const int sign : {1, -1})
        for (const int downs : {added - 1, added})
          push({task.guess[up] + sign * added, task.guess[down] + sign * downs});
    if (structure_->n_sites <= 6 || structure_->n_sites == structure_->n_orbitals)
      for (int ups = 0; ups <= structure_->n_sites; ++ups)
        for (int downs = 0; downs <= structure_->n_sites; ++downs) push({ups, downs});
  }

  /// The sectors with a state in the window, or none if none of them is wanted.
  std::vector<const Sector *> run() {
    for (; !queue_.empty(); queue_.pop_front())
      if (visit(queue_.front()) && !spectrum_->singlet_only()) push_neighbours(queue_.front());
    if (!any_wanted()) return {};
    std::vector<const Sector *> sectors;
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
    const HilbertSpace &space = spectrum_->space();
    const auto n_before = found_.size();
    for (int parity = 0; parity < space.n_parities(); ++parity) {
      const Sector &sector = space.sector({filling, parity});
      if (sector.dimension == 0) continue;
      const double energy = (*spectrum_)[sector].lowest_energy(ceiling());
      if (energy > ceiling()) continue;
      found_.emplace_back(&sector, energy);
      lowest_ = std::min(lowest_, energy);
    }
    return found_.size() > n_before;
  }

  [[nodiscard]] bool any_wanted() const {
    return std::ranges::any_of(found_, [&](const auto &entry) {
      return entry.second <= ceiling() && task_->wants(entry.first->label.total());
    });
  }

  Spectrum *spectrum_;
  const Structure *structure_;
  const Task *task_;
  double window_, lowest_ = std::numeric_limits<double>::infinity();
  bool chain_;
  std::set<Filling> seen_;
  std::deque<Filling> queue_;
  std::vector<std::pair<const Sector *, double>> found_;
};

} // namespace

Spectrum::Spectrum(const HilbertSpace &space, const Task &task, const Parameters &parameters)
    : space_(&space),
      one_body_{task.one_body[up], task.one_body[space.structure().equal_spins ? up : down]},
      tolerance_(parameters.state_tolerance), chain_(is_repulsive_chain(space.structure(), task)),
      singlet_only_(chain_ && std::isinf(parameters.beta) && wants_guess_alone(task)) {
  if (!singlet_only_) return;
  const Sector &sector = space.sector({task.guess, 0});
  auto [state, gains] = mean_field(space, sector, one_body_[up]);
  particles_first_ = gains;
  solvers_.try_emplace(sector.label, Hamiltonian(space, sector, one_body_, true), tolerance_,
                       std::move(state));
}

SectorSolver &Spectrum::operator[](const Sector &sector) {
  const auto found = solvers_.find(sector.label);
  if (found != solvers_.end()) return found->second;
  return solvers_.try_emplace(sector.label, Hamiltonian(*space_, sector, one_body_), tolerance_)
      .first->second;
}

std::vector<ThermalState> thermal_states(Spectrum &spectrum, const Task &task,
                                         const Parameters &parameters) {
  const bool cold = std::isinf(parameters.beta);
  SectorSearch search(spectrum, task, parameters.energy_window);
  std::vector<ThermalState> states;
  double partition = 0;
  for (const Sector *sector : search.run()) {
    const auto [ups, downs] = sector->label.particles;
    const bool mirrored = spectrum.space().structure().equal_spins && ups > downs;
    for (auto &[energy, vector] :
         spectrum[*sector].states_below(search.ceiling(), cold && spectrum.chain())) {
      const double weight = cold ? 1 : std::exp(-parameters.beta * (energy - search.lowest()));
      states.push_back({sector, energy, weight, mirrored, std::move(vector)});
      partition += states.back().total_probability();
    }
  }
  for (ThermalState &state : states) state.probability /= partition;
  return states;
}

} // namespace triqs_ded

// Selected determinants: the states of a sector share a list, and each excitation gets its own.
#pragma once

#include "configurations.hpp"
#include "selection.hpp"

#include <triqs_ded/spaces/space.hpp>

namespace triqs_ded {

struct Cuts {
  /// The least amplitude of a determinant in a state, and in its excitations. An error of the state
  /// enters in first order, and one of an excitation in second.
  double cut, propagator_cut;
  /// A state that is less probable than `full_weight` gets coarser cuts, by the root of the ratio.
  /// That gives the least error of the thermal sum for its cost.
  double beta, full_weight;
  /// The states of a sector are followed up to this far above its lowest.
  double window;
  /// The error that single precision may leave in an energy.
  double tolerance;
  /// The frequencies at which excitations are selected: the lowest that matters, and the distance
  /// of the Hubbard bands.
  double lowest, band;
  /// In one sector. More cost time in proportion, and change Sigma little: those that are left out
  /// resemble the highest ones kept.
  int most_states;
  /// Stands for `cut` until the states have been drawn, and is no finer.
  double search_cut;

  [[nodiscard]] double for_probability(double full, double probability) const;
  /// No list grows beyond this, which bounds the memory.
  [[nodiscard]] int most_determinants() const;
  /// For the excitations of a state with this cut.
  [[nodiscard]] double of_propagator(double own) const;
};

struct SelectedState {
  std::shared_ptr<const Determinants> list;
  Eigenstate within_list;
  /// With which the list was made.
  double cut;
  /// What the determinants outside the list would take from the energy.
  double missing = 0;
  /// The energy from which its excitations are measured. Their lists miss some energy too.
  double origin = 0;
  /// Its place among the states of its list.
  int rank = 0;
};

class SelectedSpace : public Space {
public:
  SelectedSpace(const DeterminantBasis &basis, OneBody one_body, const Cuts &cuts);

  [[nodiscard]] const Structure &structure() const override { return terms_.basis().structure(); }
  [[nodiscard]] const Sectors &sectors() const override { return terms_.basis().sectors(); }

  bool has_states(const Label &label) override { return !configurations_.lowest(label, 1).empty(); }
  [[nodiscard]] int n_stages() const override { return count(stage_cuts_); }
  Estimate lowest_energy(const Label &label, double ceiling) override;
  SectorStates states_below(const Label &label, double ceiling, bool unique) override;
  [[nodiscard]] double missing_energy(const StateId &id) const override {
    return (*this)[id].missing;
  }
  Occupations occupations(const StateId &id) override;
  double interaction_energy(const StateId &id) override;
  std::vector<Component> components(const StateId &id) override {
    return terms_.basis().components(*(*this)[id].list, (*this)[id].within_list.vector);
  }
  void prepare(const Label &label, const std::map<int, double> &states) override;
  void expect(const Label & /*label*/, int /*resolvents*/) override {}
  Excited excite(const Excitation &excitation) override;
  Perturbed perturb(const StateId &id, std::span<const Bilinear> terms) override;

  [[nodiscard]] const Effort &effort() const { return terms_.effort(); }

private:
  struct Sector {
    int stage = 0, images = 1;
    /// The first `n_low` lie below the last ceiling. The others only help them converge.
    std::vector<SelectedState> states;
    int n_low = 0;
    Estimate lowest;
    /// For the next list: the cut of each low state, or none if the list is long enough; and the
    /// determinants outside the list that pass them.
    std::vector<double> next_cuts;
    std::vector<Weighted> candidates;
    /// The states as the search left them, if they may yet be refined.
    std::vector<SelectedState> searched;
  };

  [[nodiscard]] const SelectedState &operator[](const StateId &id) const {
    return sectors_.at(id.label).states[id.index];
  }
  [[nodiscard]] double energy(const SelectedState &state) const {
    return terms_.origin() + state.within_list.energy - state.missing;
  }
  /// What the residual, the terms too faint to be counted, and the splitting of a level by the cut
  /// may add to the error of an energy.
  [[nodiscard]] double blur(double cut) const { return 10 * cut * cut * terms_.unit(); }
  [[nodiscard]] Complex density(const SelectedState &state, int a, int b) const;
  /// An upper bound, from the states so far.
  [[nodiscard]] double free_energy() const;
  /// Empty if no state needs much more than it has.
  [[nodiscard]] std::vector<double> next_cuts(const Sector &sector) const;
  [[nodiscard]] Outside look_outside(const Sector &sector) const;
  [[nodiscard]] Determinants grown(const Sector &sector) const;
  /// `cuts` are those with which the list was made, from the lowest state up.
  Outside diagonalize(Sector &sector, Determinants list, std::vector<double> cuts, double ceiling,
                      int most_states) const;
  /// The same, with the choice of the next list.
  void solve(const Label &label, Determinants list, std::vector<double> cuts, double ceiling);
  /// So many of the lowest states, at this cut.
  [[nodiscard]] std::vector<SelectedState> refined(std::vector<SelectedState> states, int n,
                                                   double cut) const;
  /// Without the determinants below the cut, and normalized again.
  [[nodiscard]] SelectedState pruned(const SelectedState &state, double cut) const;
  void set_origin(SelectedState &state) const;

  Terms terms_;
  Cuts cuts_;
  Configurations configurations_;
  std::vector<double> stage_cuts_;
  std::map<Label, Sector> sectors_;
};

} // namespace triqs_ded

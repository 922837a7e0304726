// Selected determinants: each state and each excitation gets a list of its own.
#pragma once

#include "configurations.hpp"
#include "selection.hpp"

#include <triqs_ded/spaces/space.hpp>

namespace triqs_ded {

struct Cuts {
  /// The least amplitude of a determinant in a refined state or its excitations.
  double cut;
  /// The same while the low states are sought.
  double search_cut;
  /// The same for the lightest states, and no finer than the search. If it is coarser, all states
  /// keep the energies of the search, whose errors are more alike.
  double coarsest_cut;
  /// How much the amplitudes at the lowest frequency count beside those of the state. The slope of
  /// Sigma converges last: with less it comes out too small, and with more the excitations sink
  /// below a state whose own list is poorer.
  double emphasis;
  /// The states of a sector are followed up to this far above its lowest.
  double window;
  /// Bounds the residual of a refined state.
  double tolerance;
  /// The frequencies at which excitations are selected: the lowest that matters, and the distance
  /// of the Hubbard bands.
  double lowest, band;
  /// In one sector. More cost time in proportion, and change Sigma little: those that are left out
  /// resemble the highest ones kept.
  int most_states;

  /// No list grows beyond this, which bounds the memory.
  [[nodiscard]] int most_determinants() const;
};

struct SelectedState {
  std::shared_ptr<const Determinants> list;
  Eigenstate within_list;
  /// With which the list was made.
  double cut;
  /// What the determinants outside the list would take from the energy.
  double missing = 0;
};

class SelectedSpace : public Space {
public:
  SelectedSpace(const DeterminantBasis &basis, OneBody one_body, const Cuts &cuts);

  [[nodiscard]] const Structure &structure() const override { return terms_.basis().structure(); }
  [[nodiscard]] const Sectors &sectors() const override { return terms_.basis().sectors(); }

  bool has_states(const Label &label) override { return !configurations_.lowest(label, 1).empty(); }
  [[nodiscard]] int n_stages() const override { return count(search_cuts_); }
  Estimate lowest_energy(const Label &label, double ceiling) override;
  SectorStates states_below(const Label &label, double ceiling, bool unique) override;
  double refine(const StateId &id, double importance) override;
  Occupations occupations(const StateId &id) override;
  double interaction_energy(const StateId &id) override;
  std::vector<Component> components(const StateId &id) override {
    return terms_.basis().components(*(*this)[id].list, (*this)[id].within_list.vector);
  }
  void expect(const Label & /*label*/, int /*resolvents*/) override {}
  Excited excite(const Excitation &excitation) override;
  Perturbed perturb(const StateId &id, std::span<const Bilinear> terms) override;

  [[nodiscard]] const Effort &effort() const { return terms_.effort(); }

private:
  struct Sector {
    int stage = 0;
    /// The first `n_low` lie below the last ceiling. The others only help them converge.
    std::vector<SelectedState> states;
    int n_low = 0;
    /// Outside their list, for the next stage.
    std::vector<Weighted> candidates;
  };

  [[nodiscard]] const SelectedState &operator[](const StateId &id) const {
    return sectors_.at(id.label).states[id.index];
  }
  [[nodiscard]] double energy(const SelectedState &state) const {
    return terms_.origin() + state.within_list.energy - state.missing;
  }
  [[nodiscard]] Complex density(const SelectedState &state, int a, int b) const;
  /// Sets what each state misses, and returns the candidates for a list at this cut.
  std::vector<Weighted> complete(std::span<SelectedState> states, double cut) const;
  [[nodiscard]] Determinants grown(std::span<const SelectedState> states,
                                   std::span<const Weighted> candidates, double cut) const;
  void solve(Sector &sector, Determinants list, double ceiling, double cut) const;

  Terms terms_;
  Cuts cuts_;
  Configurations configurations_;
  std::vector<double> search_cuts_;
  std::map<Label, Sector> sectors_;
};

} // namespace triqs_ded

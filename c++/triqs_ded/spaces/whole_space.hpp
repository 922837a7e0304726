// A space in which each sector has all its states.
#pragma once

#include "space.hpp"

#include <map>

namespace triqs_ded {

class WholeSpace : public Space {
public:
  /// `tolerance` bounds the residual of an eigenstate.
  explicit WholeSpace(double tolerance) : tolerance_(tolerance) {}

  bool has_states(const Label &label) override { return solver(label) != nullptr; }
  [[nodiscard]] int n_stages() const override { return 1; }
  Estimate lowest_energy(const Label &label, double ceiling) override;
  SectorStates states_below(const Label &label, double ceiling, bool unique) override;
  Occupations occupations(const StateId &state) override;
  double interaction_energy(const StateId &state) override;
  std::vector<Component> components(const StateId &state) override {
    return components_of(state.label, (*this)[state].vector);
  }
  void expect(const Label &label, int resolvents) override;
  Excited excite(const Excitation &excitation) override;
  Perturbed perturb(const StateId &id, std::span<const Bilinear> terms) override;

  /// Null for a sector without states.
  virtual std::unique_ptr<Operator> hamiltonian(const Label &label) = 0;
  /// H_int x.
  virtual Vector interact(const Label &label, const Vector &x) = 0;
  /// Up to a sign that depends on the sector and the channel alone.
  virtual Vector apply(const Ladder &ladder, const Label &from, const Vector &x) = 0;
  virtual std::vector<Component> components_of(const Label &label, const Vector &x) = 0;

protected:
  /// Puts a sector into the hands of a special operator, which needs a guess of the lowest state.
  void confine(const Label &label, std::unique_ptr<Operator> h, Vector guess);

private:
  const std::shared_ptr<Eigensolver> &solver(const Label &label);
  const Eigenstate &operator[](const StateId &state) { return states_[state.label][state.index]; }

  double tolerance_;
  std::map<Label, std::shared_ptr<Eigensolver>> solvers_;
  std::map<Label, std::vector<Eigenstate>> states_;
};

} // namespace triqs_ded

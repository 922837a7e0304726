// All determinants of each sector: exact for any model, but only for a small one.
#pragma once

#include "configurations.hpp"

#include <triqs_ded/spaces/whole_space.hpp>

namespace triqs_ded {

class CompleteSpace : public WholeSpace {
public:
  CompleteSpace(const DeterminantBasis &basis, OneBody one_body, double tolerance);

  [[nodiscard]] const Structure &structure() const override { return terms_.basis().structure(); }
  [[nodiscard]] const Sectors &sectors() const override { return terms_.basis().sectors(); }
  std::unique_ptr<Operator> hamiltonian(const Label &label) override;
  Vector interact(const Label &label, const Vector &x) override;
  Vector apply(const Ladder &ladder, const Label &from, const Vector &x) override;
  std::vector<Component> components_of(const Label &label, const Vector &x) override;

private:
  const Determinants &list(const Label &label);

  Terms terms_;
  Configurations configurations_;
  std::map<Label, Determinants> lists_;
};

} // namespace triqs_ded

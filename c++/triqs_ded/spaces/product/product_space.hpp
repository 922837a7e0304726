// One model in the full basis of products of up and down states.
#pragma once

#include "hamiltonian.hpp"

namespace triqs_ded {

class ProductSpace : public Space {
public:
  /// `tolerance` bounds the residual of an eigenstate.
  ProductSpace(const HilbertSpace &basis, const OneBody &one_body, double tolerance);

  /// Confines the sector of this filling to states that an exchange of the spins leaves unchanged.
  /// Returns whether the model takes up a particle more easily than it gives one away.
  bool seek_singlet(const std::array<int, 2> &filling);

  [[nodiscard]] const Structure &structure() const override { return basis_->structure(); }
  [[nodiscard]] int n_parities() const override { return basis_->n_parities(); }
  [[nodiscard]] const std::vector<std::vector<int>> &orbital_groups() const override {
    return basis_->orbital_groups();
  }
  [[nodiscard]] bool has_states(const Label &label) const override {
    return basis_->sector(label).dimension > 0;
  }
  Eigensolver &operator[](const Label &label) override;
  Vector interact(const Label &label, const Vector &x) override;
  [[nodiscard]] Label target(const Label &from, const Ladder &ladder) const override {
    return basis_->target(basis_->sector(from), ladder).label;
  }
  [[nodiscard]] Vector apply(const Ladder &ladder, const Label &from,
                             const Vector &x) const override {
    return basis_->apply(ladder, basis_->sector(from), x);
  }

private:
  const HilbertSpace *basis_;
  OneBody one_body_;
  double tolerance_;
  std::map<Label, Eigensolver> solvers_;
  std::map<Label, Hamiltonian> interactions_;
};

} // namespace triqs_ded

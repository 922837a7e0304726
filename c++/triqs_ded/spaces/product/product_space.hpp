// The full basis of products of up and down states.
#pragma once

#include "hamiltonian.hpp"

#include <triqs_ded/spaces/whole_space.hpp>

namespace triqs_ded {

/// What the models of a batch share in this basis.
struct ProductBasis {
  /// See `SpinModel`.
  ProductBasis(Structure shared, const std::vector<std::array<int, 2>> &links);

  [[nodiscard]] const Sector &sector(const Label &label) const;

  Structure structure;
  HilbertSpace hilbert;
  /// Of N_up, N_down and the parities alone, whatever else the model may conserve.
  Sectors sectors;
};

class ProductSpace : public WholeSpace {
public:
  /// Throws std::invalid_argument if `one_body` has an element off the links.
  ProductSpace(const ProductBasis &basis, OneBody one_body, double tolerance);

  /// Confines a sector with N_up = N_down to states that an exchange of the spins leaves unchanged.
  /// Returns whether the model takes up a particle more easily than it gives one away.
  bool seek_singlet(const Label &label);

  [[nodiscard]] const Structure &structure() const override { return basis_->structure; }
  [[nodiscard]] const Sectors &sectors() const override { return basis_->sectors; }
  std::unique_ptr<Operator> hamiltonian(const Label &label) override;
  Vector interact(const Label &label, const Vector &x) override;
  Vector apply(const Ladder &ladder, const Label &from, const Vector &x) override;
  std::vector<Component> components_of(const Label &label, const Vector &x) override;

private:
  [[nodiscard]] SpinMatrices matrices() const {
    return {by_spin_[up].data(), by_spin_[down].data()};
  }

  const ProductBasis *basis_;
  std::array<std::vector<double>, 2> by_spin_;
  std::map<Label, Hamiltonian> interactions_;
};

} // namespace triqs_ded

// H on the states that an exchange of the spins leaves unchanged.
#pragma once

#include "hamiltonian.hpp"

namespace triqs_ded {

/// Needs one orbital, equal spins and N_up = N_down. Its vectors are symmetric matrices, folded to
/// about half their size; see `Kernels::apply_symmetric_tile`. Folding keeps scalar products.
class SymmetricHamiltonian : public Operator {
public:
  SymmetricHamiltonian(const HilbertSpace &space, const Sector &sector,
                       const SpinMatrices &one_body);

  [[nodiscard]] int dimension() const override { return rows_ * (rows_ + 1) / 2; }
  [[nodiscard]] std::size_t storage() const override { return place(padded(rows_), 0); }
  [[nodiscard]] std::vector<std::ptrdiff_t> positions() const override;
  [[nodiscard]] bool takes_any_vector() const override { return false; }
  void apply(const Vector &x, Vector &y) const override;

  [[nodiscard]] Vector folded(const Vector &x) const;
  [[nodiscard]] Vector unfolded(Vector x) const override;

private:
  /// Of an element that is not in a block above the diagonal.
  static std::ptrdiff_t place(std::ptrdiff_t i, std::ptrdiff_t j);

  Hamiltonian whole_;
  int rows_;
  mutable Vector scratch_;
};

} // namespace triqs_ded

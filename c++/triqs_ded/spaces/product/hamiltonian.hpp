// H within one sector, applied without a stored many-body matrix.
#pragma once

#include "hilbert_space.hpp"
#include <triqs_ded/linalg/operator.hpp>

namespace triqs_ded {

class Hamiltonian : public Operator {
public:
  /// A `symmetric` Hamiltonian acts only on vectors that an exchange of the spins leaves unchanged.
  /// It needs one orbital, equal spins and N_up = N_down.
  Hamiltonian(const HilbertSpace &space, const Sector &sector, const SpinMatrices &one_body,
              bool symmetric = false);

  /// The interaction alone.
  static Hamiltonian interaction(const HilbertSpace &space, const Sector &sector);

  [[nodiscard]] int dimension() const override { return sector_->dimension; }
  [[nodiscard]] std::size_t storage() const override { return sector_->storage; }
  [[nodiscard]] std::vector<std::ptrdiff_t> positions() const override {
    return sector_->positions();
  }
  [[nodiscard]] bool takes_any_vector() const override { return !symmetric_; }
  void apply(const Vector &x, Vector &y) const override;

  /// The floating-point operations in one product, padding not counted.
  [[nodiscard]] double flops() const;

private:
  struct TileValues {
    std::array<std::vector<double>, 2> hopping;
    std::vector<double> row_diagonal;
    Vector column_diagonal;
  };

  const HilbertSpace *space_;
  const Sector *sector_;
  bool symmetric_;
  std::vector<TileValues> values_;
  mutable Vector scratch_;
};

} // namespace triqs_ded

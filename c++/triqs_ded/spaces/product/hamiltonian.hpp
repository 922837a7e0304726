// H within one sector, applied without a stored many-body matrix.
#pragma once

#include "hilbert_space.hpp"
#include <triqs_ded/linalg/operator.hpp>

namespace triqs_ded {

class Hamiltonian : public Operator {
public:
  Hamiltonian(const HilbertSpace &space, const Sector &sector, const SpinMatrices &one_body);

  /// The interaction alone.
  static Hamiltonian interaction(const HilbertSpace &space, const Sector &sector);

  [[nodiscard]] int dimension() const override { return sector_->dimension; }
  [[nodiscard]] std::size_t storage() const override { return sector_->storage; }
  [[nodiscard]] std::vector<std::ptrdiff_t> positions() const override {
    return sector_->positions();
  }
  void apply(const Vector &x, Vector &y) const override;
  [[nodiscard]] std::unique_ptr<PairOperator> for_pairs() const override;

  /// The floating-point operations in one product, padding not counted.
  [[nodiscard]] double flops() const;

  [[nodiscard]] TileView<double> tile_view(int t) const;

private:
  class ForPairs;

  template <typename Real> struct TileValues {
    std::array<std::vector<Real>, 2> hopping;
    std::vector<Real> row_diagonal;
    std::vector<Real, AlignedAllocator<Real>> column_diagonal;
  };

  template <typename Real>
  [[nodiscard]] TileView<Real> view(const Tile &tile, const TileValues<Real> &values) const;

  const HilbertSpace *space_;
  const Sector *sector_;
  std::vector<TileValues<double>> values_;
  mutable Vector scratch_;
};

} // namespace triqs_ded

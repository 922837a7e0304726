// H within one sector, applied without a stored many-body matrix.
#pragma once

#include "hilbert_space.hpp"

namespace triqs_ded {

class Hamiltonian {
public:
  Hamiltonian(const HilbertSpace &space, const Sector &sector, const OneBody &one_body);

  /// The interaction alone.
  static Hamiltonian interaction(const HilbertSpace &space, const Sector &sector);

  [[nodiscard]] const Sector &sector() const { return *sector_; }

  /// y = H x. One object serves one thread at a time.
  void apply(const Vector &x, Vector &y) const;
  [[nodiscard]] Vector operator*(const Vector &x) const;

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
  std::vector<TileValues> values_;
  mutable Vector scratch_;
};

} // namespace triqs_ded

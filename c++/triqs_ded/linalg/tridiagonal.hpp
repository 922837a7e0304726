// Eigenproblems of symmetric tridiagonal matrices.
#pragma once

#include "vector.hpp"

namespace triqs_ded {

struct Tridiagonal {
  std::vector<double> diagonal;
  /// Element i joins rows i and i + 1. It is as long as `diagonal`; the last one is not read.
  std::vector<double> off_diagonal;

  /// A bound on the size of the eigenvalues.
  [[nodiscard]] double radius() const;
  [[nodiscard]] int count_below(double x) const;
  /// The eigenvalue with `rank` others below it.
  [[nodiscard]] double eigenvalue(int rank) const;
  [[nodiscard]] std::vector<double> eigenvector(double eigenvalue) const;
};

/// Returns the eigenvalues, unsorted, and turns `carried` into Q^T carried, where the columns of
/// Q are the eigenvectors.
std::vector<double> diagonalize(Tridiagonal matrix, Matrix &carried);

} // namespace triqs_ded

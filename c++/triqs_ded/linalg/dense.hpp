// Eigenproblems of dense and banded symmetric matrices. They are written here, on the kernels,
// because a header library would fix the instruction set at compile time.
#pragma once

#include "vector.hpp"

namespace triqs_ded {

struct Eigensystem {
  std::vector<double> values; ///< unsorted
  Matrix vectors;             ///< one in each row
};

Eigensystem diagonalize_dense(const Matrix &symmetric);

/// Row j of `band` holds the elements (j, j) ... (j + p, j), and a spare zero after them.
/// Returns the eigenvalues, and turns `carried` into Q^T carried.
std::vector<double> diagonalize_banded(Matrix band, Matrix &carried);

} // namespace triqs_ded

#include "testing.hpp"

using namespace triqs_ded;
using namespace triqs_ded::testing;

namespace {

void check_decomposition(const Matrix &a, const std::vector<double> &values, const Matrix &rows) {
  for (int i = 0; i < a.rows(); ++i)
    for (int j = 0; j < a.rows(); ++j) {
      double rebuilt = 0, overlap = 0;
      for (int k = 0; k < a.rows(); ++k) {
        rebuilt += rows[k][i] * values[k] * rows[k][j];
        overlap += rows[i][k] * rows[j][k];
      }
      check_close(rebuilt, a[i][j], 1e-12, "the eigenpairs rebuild the matrix");
      check_close(overlap, i == j ? 1 : 0, 1e-12, "the eigenvectors are orthonormal");
    }
}

} // namespace

int main() {
  Random random(1);
  for (const int n : {1, 2, 7, 8, 9, 41})
    for (const int p : {1, 2, 5, 41}) {
      Matrix full(n, n), band(n, p + 2), carried = Matrix::identity(n);
      for (int j = 0; j < n; ++j)
        for (int i = j; i < std::min(n, j + p + 1); ++i)
          full[i][j] = full[j][i] = band[j][i - j] = random();
      const Eigensystem system = diagonalize_dense(full);
      check_decomposition(full, system.values, system.vectors);
      const auto values = diagonalize_banded(band, carried);
      check_decomposition(full, values, carried);
    }
}

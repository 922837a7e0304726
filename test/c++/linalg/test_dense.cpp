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

/// Two carried columns take the vectorized sweeps; they must be the first two of the whole matrix.
/// Every `period` rows the band is cut, and repeats itself.
void check_two_columns(int n, int period, Random &random) {
  Matrix band(n, 4), whole = Matrix::identity(n);
  Matrix two(n, 2);
  for (int j = 0; j < n; ++j)
    for (int k = 0; k < 3 && j + k < n && j % period + k < period; ++k)
      band[j][k] = j < period ? random() : band[j - period][k];
  for (int j = 0; j < n; ++j) {
    two[j][0] = whole[j][0] = random();
    two[j][1] = whole[j][1] = random();
  }
  Poles found{2, diagonalize_banded(band, two), {}},
      expected{2, diagonalize_banded(band, whole), {}};
  for (int k = 0; k < n; ++k)
    for (const int a : {0, 1}) {
      found.amplitudes.push_back(two[k][a]);
      expected.amplitudes.push_back(whole[k][a]);
    }
  for (const double x : {-1.0, 0.0, 0.4})
    for (const auto &[a, b] : {std::pair{0, 0}, {0, 1}, {1, 1}})
      check_close(evaluate(found, {x, 0.02}, a, b), evaluate(expected, {x, 0.02}, a, b), 1e-10,
                  "two columns give the same resolvent");
}

} // namespace

int main() {
  Random random(1);
  for (const int n : {3, 4, 9, 10, 25, 26, 131})
    for (const int period : {1, 7, 40, 131}) check_two_columns(n, period, random);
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

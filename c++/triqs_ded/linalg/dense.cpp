#include "dense.hpp"

#include "cancel.hpp"
#include "tridiagonal.hpp"

#include <algorithm>
#include <limits>

namespace triqs_ded {
namespace {

constexpr double tiny = std::numeric_limits<double>::min();

/// Householder's reduction, from the last row up. Row i of `a` ends as the vector u of the
/// reflection 1 - u u^T that acts on the rows before it.
Tridiagonal reduce(Matrix &a, int n) {
  const Kernels &k = kernels();
  Tridiagonal t{std::vector<double>(n), std::vector<double>(n)};
  Vector w(a.columns());
  for (int i = n - 1; i >= 0; --i) {
    stop_if_cancelled();
    double *u = a[i];
    t.diagonal[i] = u[i];
    std::fill(u + i, u + a.columns(), 0.0);
    const std::size_t length = padded(i);
    const double square = k.dot(u, u, length);
    if (square < tiny) continue;
    const double off = -std::copysign(std::sqrt(square), u[i - 1]);
    t.off_diagonal[i - 1] = off;
    const double half_square = square - off * u[i - 1];
    u[i - 1] -= off;
    k.scale(1 / std::sqrt(half_square), u, length);
    std::ranges::fill(w, 0.0);
    for (int j = 0; j < i; ++j) k.axpy(u[j], a[j], w.data(), length);
    std::fill(w.begin() + i, w.end(), 0.0);
    k.axpy(-k.dot(u, w.data(), length) / 2, u, w.data(), length);
    for (int j = 0; j < i; ++j) k.update_dot(1, a[j], -u[j], w.data(), -w[j], u, u, length);
  }
  return t;
}

/// Rotates rows and columns i and i + 1 of a banded matrix to clear the element (i + 1, column).
void clear_element(Matrix &band, int i, int column, Matrix &carried) {
  const auto at = [&](int r, int c) -> double & { return band[c][r - c]; };
  const double x = at(i, column), y = at(i + 1, column), square = x * x + y * y;
  if (square < tiny) return;
  const double inverse = std::sqrt(square) * (1 / square);
  const double c = x * inverse, s = -y * inverse;
  const auto rotate = [=](double &u, double &v) {
    const double first = c * u - s * v;
    v = s * u + c * v;
    u = first;
  };
  for (int j = column; j < i; ++j) rotate(at(i, j), at(i + 1, j));
  at(i + 1, column) = 0;
  double upper = at(i + 1, i);
  rotate(at(i, i), at(i + 1, i));
  rotate(upper, at(i + 1, i + 1));
  rotate(at(i, i), upper);
  at(i + 1, i + 1) = s * at(i + 1, i) + c * at(i + 1, i + 1);
  at(i + 1, i) = upper;
  for (int r = i + 2, end = std::min(band.rows(), i + band.columns()); r < end; ++r)
    rotate(at(r, i), at(r, i + 1));
  carried.rotate_rows(i, i + 1, c, s);
}

Tridiagonal reduce_band(Matrix &band, Matrix &carried) {
  const int n = band.rows(), p = band.columns() - 2;
  for (int j = 0; j + 2 < n; ++j) {
    stop_if_cancelled();
    for (int r = std::min(j + p, n - 1); r >= j + 2; --r)
      // Each rotation leaves one element outside the band, p rows further down.
      for (int row = r, column = j; row < n; column = row - 1, row += p)
        clear_element(band, row - 1, column, carried);
  }
  Tridiagonal t{std::vector<double>(n), std::vector<double>(n)};
  for (int j = 0; j < n; ++j) {
    t.diagonal[j] = band[j][0];
    t.off_diagonal[j] = band[j][1];
  }
  return t;
}

/// The same for p = 2 and two carried columns, with a sweep in each lane of a register.
Tridiagonal reduce_five_diagonals(const Matrix &band, Matrix &carried) {
  const int n = band.rows();
  std::vector<BandRow> rows(n);
  for (int i = 0; i < n; ++i)
    rows[i] = {band[i][0],
               i > 0 ? band[i - 1][1] : 0,
               i > 1 ? band[i - 2][2] : 0,
               {carried[i][0], carried[i][1]}};
  for (int first = 1; first + 1 < n; first += kernels().width) {
    stop_if_cancelled();
    kernels().narrow_band(&rows[first], n - first);
  }
  Tridiagonal t{std::vector<double>(n), std::vector<double>(n)};
  for (int i = 0; i < n; ++i) {
    t.diagonal[i] = rows[i].diagonal;
    t.off_diagonal[i] = i + 1 < n ? rows[i + 1].near : 0;
    std::copy_n(rows[i].carried, 2, carried[i]);
  }
  return t;
}

} // namespace

Eigensystem diagonalize_dense(const Matrix &symmetric) {
  const int n = symmetric.rows();
  Matrix work(n, padded(n)), vectors(n, padded(n));
  for (int i = 0; i < n; ++i) {
    std::copy_n(symmetric[i], n, work[i]);
    vectors[i][i] = 1;
  }
  Tridiagonal t = reduce(work, n);
  const Kernels &k = kernels();
  for (int i = 1; i < n; ++i) {
    stop_if_cancelled();
    for (int j = 0; j < i; ++j)
      k.axpy(-k.dot(vectors[j], work[i], padded(i)), work[i], vectors[j], padded(i));
  }
  auto values = diagonalize(std::move(t), vectors);
  return {std::move(values), std::move(vectors)};
}

std::vector<double> diagonalize_banded(Matrix band, Matrix &carried) {
  const bool one_flavor = band.columns() == 4 && carried.columns() == 2;
  return diagonalize(one_flavor ? reduce_five_diagonals(band, carried) : reduce_band(band, carried),
                     carried);
}

} // namespace triqs_ded

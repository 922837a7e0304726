#include "tridiagonal.hpp"

#include "cancel.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <stdexcept>

namespace triqs_ded {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();
constexpr int small_block = 3 * lanes, most_multiple_sweeps = 30;

struct alignas(lanes * sizeof(double)) Points : std::array<double, sturm_points> {};

Points counts_below(const Tridiagonal &t, double radius, Points points) {
  kernels().sturm_counts(t.diagonal.data(), t.off_diagonal.data(), count(t.diagonal),
                         radius > 0 ? 1 / radius : 1, points.data());
  return points;
}

/// One implicit QL step with Wilkinson's shift on the unreduced rows first ... last.
void ql_sweep(Tridiagonal &t, int first, int last, Matrix &carried) {
  auto &d = t.diagonal;
  auto &e = t.off_diagonal;
  const double ratio = (d[first + 1] - d[first]) / (2 * e[first]);
  double g =
      d[last] - d[first] + e[first] / (ratio + std::copysign(std::sqrt(ratio * ratio + 1), ratio));
  double s = 1, c = 1, change = 0;
  for (int i = last - 1; i >= first; --i) {
    const double bulge = s * e[i], kept = c * e[i];
    const double square = bulge * bulge + g * g;
    const double length = std::sqrt(square);
    e[i + 1] = length;
    if (square < std::numeric_limits<double>::min()) {
      d[i + 1] -= change;
      e[last] = 0;
      return;
    }
    // The root and the division overlap this way; their latency bounds the loop.
    const double inverse = length * (1 / square);
    s = bulge * inverse;
    c = g * inverse;
    g = d[i + 1] - change;
    const double mixed = (d[i] - g) * s + 2 * c * kept;
    change = s * mixed;
    d[i + 1] = g + change;
    g = c * mixed - kept;
    carried.rotate_rows(i, i + 1, c, s);
  }
  d[first] -= change;
  e[first] = g;
  e[last] = 0;
}

std::vector<double> diagonalize_by_single_shifts(Tridiagonal matrix, Matrix &carried,
                                                 double negligible) {
  const int n = count(matrix.diagonal);
  for (int first = 0; first < n; ++first) {
    stop_if_cancelled();
    for (int sweeps = 0;; ++sweeps) {
      int last = first;
      while (last + 1 < n && std::abs(matrix.off_diagonal[last]) > negligible) ++last;
      if (last == first) break;
      if (sweeps == 200) throw std::runtime_error("the QL iteration did not converge");
      ql_sweep(matrix, first, last, carried);
    }
  }
  return std::move(matrix.diagonal);
}

/// Splits the matrix into small blocks, by QL steps with as many shifts as a register holds. They
/// are the eigenvalues of the leading rows. A block that resists is left to single shifts.
void split_by_multiple_shifts(Tridiagonal &t, Matrix &carried, double negligible) {
  const int n = count(t.diagonal), width = kernels().width, columns = carried.columns();
  std::vector<TridiagonalRow> rows(n);
  for (int i = 0; i < n; ++i) {
    rows[i] = {t.diagonal[i], i + 1 < n ? t.off_diagonal[i] : 0, {}};
    std::copy_n(carried[i], columns, rows[i].carried);
  }
  Matrix nothing(width, 0);
  for (int first = 0, sweeps = 0; first < n;) {
    stop_if_cancelled();
    int end = first + 1;
    while (std::abs(rows[end - 1].off_diagonal) > negligible) ++end;
    rows[end - 1].off_diagonal = 0;
    if (end - first <= small_block || ++sweeps > most_multiple_sweeps) {
      first = end;
      sweeps = 0;
      continue;
    }
    Tridiagonal leading{std::vector<double>(width), std::vector<double>(width)};
    for (int k = 0; k < width; ++k) {
      leading.diagonal[k] = rows[first + k].diagonal;
      leading.off_diagonal[k] = rows[first + k].off_diagonal;
    }
    const auto shifts = diagonalize_by_single_shifts(std::move(leading), nothing, negligible);
    kernels().chase_bulges(&rows[first], end - first, shifts.data(), negligible);
  }
  for (int i = 0; i < n; ++i) {
    t.diagonal[i] = rows[i].diagonal;
    t.off_diagonal[i] = rows[i].off_diagonal;
    std::copy_n(rows[i].carried, columns, carried[i]);
  }
}

} // namespace

double Tridiagonal::radius() const {
  double bound = 0;
  for (int i = 0, n = count(diagonal); i < n; ++i)
    bound = std::max(bound, std::abs(diagonal[i]) + (i > 0 ? std::abs(off_diagonal[i - 1]) : 0) +
                                (i + 1 < n ? std::abs(off_diagonal[i]) : 0));
  return bound;
}

int Tridiagonal::count_below(double x) const {
  const double bound = radius();
  if (std::abs(x) > bound) return x > 0 ? count(diagonal) : 0;
  return static_cast<int>(counts_below(*this, bound, {{x}})[0]);
}

double Tridiagonal::eigenvalue(int rank) const {
  const double bound = radius();
  double low = -bound, high = bound;
  while (high - low > 4 * epsilon * bound) {
    Points points{};
    for (int k = 0; k < sturm_points; ++k)
      points[k] = low + (high - low) * (k + 1) / (sturm_points + 1);
    const auto below = counts_below(*this, bound, points);
    int k = 0;
    while (k < sturm_points && below[k] <= rank) ++k;
    if (k > 0) low = points[k - 1];
    if (k < sturm_points) high = points[k];
  }
  return (low + high) / 2;
}

std::vector<double> Tridiagonal::eigenvector(double eigenvalue) const {
  const int n = count(diagonal);
  const double floor = std::max(epsilon * epsilon * radius(), std::numeric_limits<double>::min());
  const auto pivot = [&](int i, double off, double previous) {
    const double value = diagonal[i] - eigenvalue - off * off / previous;
    return std::abs(value) < floor ? floor : value;
  };
  std::vector<double> downward(n), upward(n), vector(n);
  for (int i = 0, j = n - 1; i < n; ++i, --j) {
    downward[i] = i == 0 ? pivot(i, 0, 1) : pivot(i, off_diagonal[i - 1], downward[i - 1]);
    upward[j] = i == 0 ? pivot(j, 0, 1) : pivot(j, off_diagonal[j], upward[j + 1]);
  }
  // The two factorizations meet at the largest component, from where both recurrences are stable.
  const auto defect = [&](int i) {
    return std::abs(downward[i] + upward[i] - (diagonal[i] - eigenvalue));
  };
  int meeting = 0;
  for (int i = 1; i < n; ++i)
    if (defect(i) < defect(meeting)) meeting = i;
  vector[meeting] = 1;
  for (int i = meeting - 1; i >= 0; --i) vector[i] = -off_diagonal[i] / downward[i] * vector[i + 1];
  for (int i = meeting + 1; i < n; ++i)
    vector[i] = -off_diagonal[i - 1] / upward[i] * vector[i - 1];
  double square = 0;
  for (const double x : vector) square += x * x;
  const double factor = 1 / std::sqrt(square);
  for (double &x : vector) x *= factor;
  return vector;
}

std::vector<double> diagonalize(Tridiagonal matrix, Matrix &carried) {
  const double negligible = epsilon * matrix.radius();
  if (carried.columns() <= 2 && count(matrix.diagonal) > small_block)
    split_by_multiple_shifts(matrix, carried, negligible);
  return diagonalize_by_single_shifts(std::move(matrix), carried, negligible);
}

} // namespace triqs_ded

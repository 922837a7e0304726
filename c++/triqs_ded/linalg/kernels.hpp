// The vectorized inner loops, and the run-time choice among their builds.
#pragma once

#include <cstddef>

namespace triqs_ded {

/// Every array that a kernel takes is aligned to, and padded to a multiple of, this many doubles.
inline constexpr int lanes = 8;

/// The hopping of one spin species, in compressed rows.
template <typename Real> struct HoppingView {
  const int *start;
  const int *column;
  const Real *value;
};

/// H = T_up x 1 + 1 x T_down + diagonal, on a matrix whose rows are up and columns down states.
/// In single precision it acts on a pair of vectors, two floats in the place of each double, and
/// `column_diagonal` holds each element twice.
template <typename Real> struct TileView {
  int rows, columns, stride;
  HoppingView<Real> up, down;
  const Real *row_diagonal;
  const int *row_kind;         ///< which row of `column_diagonal` belongs to each up state
  const Real *column_diagonal; ///< one padded row for each impurity configuration of the up spin
};

/// `apply_tile` needs this many times `lanes` doubles of scratch space for each padded column.
inline constexpr int tile_strips = 2;

/// A sparse matrix in slices of `slice_rows` rows of like length, stored column by column. The
/// rows of a slice are independent sums, and one loop with a predictable end serves them all.
struct SparseView {
  int n_slices;
  const int *start; ///< of each slice, in `column` and `value`
  const int *row;   ///< `slice_rows` for each slice
  const int *column;
  const float *value;
  const float *diagonal;
};
inline constexpr int slice_rows = 4;

/// y = a (H - shift) x + b y.
struct SparseStep {
  float a, shift, b;
};

/// A 2 x 2 matrix, by row and column.
struct Square {
  double m00, m01, m10, m11;
};

/// A row of a tridiagonal matrix, with the element that joins it to the next, and the same row of
/// two columns that are rotated along.
struct TridiagonalRow {
  double diagonal, off_diagonal, carried[2];
};

/// The same for five diagonals, with the elements one and two places left of the diagonal.
struct BandRow {
  double diagonal, near, far, carried[2];
};

inline constexpr int sturm_points = 16;

struct SecularSums {
  double value;       ///< sum of w / (x - e)
  double slope_below; ///< sum of w / (x - e)^2 over e < x
  double slope_above; ///< the same over e > x
};

struct Kernels {
  const char *name;
  /// The doubles in a register.
  int width;
  void (*apply_tile)(const TileView<double> &tile, const double *x, double *y, double *scratch);
  void (*apply_tile_to_pair)(const TileView<float> &tile, const float *x, float *y,
                             double *scratch);
  /// The same at half the cost, for equal spins and a symmetric matrix in folded form: its square
  /// blocks of `lanes` rows up to the diagonal, row by row, those below it times the root of 2.
  /// The scratch space is that of the whole padded matrix and `lanes` more rows.
  void (*apply_symmetric_tile)(const TileView<double> &tile, const double *x, double *y,
                               double *scratch);
  /// For 2, 4, 8 or 16 vectors in single precision, whose elements are interleaved.
  void (*apply_sparse)(const SparseView &matrix, int n_vectors, SparseStep step, const float *x,
                       float *y);
  double (*dot)(const double *x, const double *y, std::size_t n);
  void (*axpy)(double a, const double *x, double *y, std::size_t n);
  void (*scale)(double a, double *x, std::size_t n);
  /// y = s y + a x + b z, and returns the product of the new y with `probe`, which may be y.
  double (*update_dot)(double s, double *y, double a, const double *x, double b, const double *z,
                       const double *probe, std::size_t n);
  /// y = y s + x a for matrices of n rows and two columns. Returns probe^T y; `probe` may be y.
  Square (*update_pair)(float *y, const Square &s, const float *x, const Square &a,
                        const float *probe, std::size_t n);
  /// The same in double precision, with each column apart.
  Square (*update_columns)(double *const *y, const Square &s, const double *const *x,
                           const Square &a, const double *const *probe, std::size_t n);
  /// y = a x, in single precision.
  void (*to_single)(double a, const double *x, float *y, std::size_t n);
  void (*axpy_single)(double a, const float *x, double *y, std::size_t n);
  /// (x, y) <- (c x - s y, s x + c y)
  void (*rotate)(double c, double s, double *x, double *y, std::size_t n);
  /// The sums at x = origin + shift; leaves 1 / (x - e) in `reciprocal`.
  SecularSums (*secular)(const double *e, const double *w, double origin, double shift,
                         double *reciprocal, std::size_t n);
  /// Replaces each of `sturm_points` aligned points by the number of eigenvalues below it, for a
  /// tridiagonal matrix whose elements times `unit` are at most 1.
  void (*sturm_counts)(const double *diagonal, const double *off_diagonal, int n, double unit,
                       double *points);
  /// One implicit QL step for each of `width` shifts. Off-diagonal elements up to `negligible`
  /// count as zero, and the last one must be zero.
  void (*chase_bulges)(TridiagonalRow *rows, int n, const double *shifts, double negligible);
  /// Clears the far elements of `width` rows from row 1 on. That of row 0 must be zero.
  void (*narrow_band)(BandRow *rows, int n);
  /// Runs `rounds` rounds of independent multiply-adds in registers; returns the flop count.
  double (*arithmetic_peak)(long rounds);
};

/// The widest build that this CPU runs, or the one named by the variable TRIQS_DED_SIMD.
const Kernels &kernels();

} // namespace triqs_ded

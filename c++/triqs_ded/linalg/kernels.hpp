// The vectorized inner loops, and the run-time choice among their builds.
#pragma once

#include <cstddef>

namespace triqs_ded {

/// Every array that a kernel takes is aligned to, and padded to a multiple of, this many doubles.
inline constexpr int lanes = 8;

/// The hopping of one spin species, in compressed rows.
struct HoppingView {
  const int *start;
  const int *column;
  const double *value;
};

/// H = T_up x 1 + 1 x T_down + diagonal, on a matrix whose rows are up and columns down states.
struct TileView {
  int rows, columns, stride;
  HoppingView up, down;
  const double *row_diagonal;
  const int *row_kind;           ///< which row of `column_diagonal` belongs to each up state
  const double *column_diagonal; ///< one padded row for each impurity configuration of the up spin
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

inline constexpr int sturm_points = 16;

struct SecularSums {
  double value;       ///< sum of w / (x - e)
  double slope_below; ///< sum of w / (x - e)^2 over e < x
  double slope_above; ///< the same over e > x
};

struct Kernels {
  const char *name;
  void (*apply_tile)(const TileView &tile, const double *x, double *y, double *scratch);
  /// The same at half the cost, where x is a symmetric matrix and the spins are equal.
  void (*apply_symmetric_tile)(const TileView &tile, const double *x, double *y);
  /// For 2, 4, 8 or 16 vectors in single precision, whose elements are interleaved.
  void (*apply_sparse)(const SparseView &matrix, int n_vectors, SparseStep step, const float *x,
                       float *y);
  double (*dot)(const double *x, const double *y, std::size_t n);
  void (*axpy)(double a, const double *x, double *y, std::size_t n);
  void (*scale)(double a, double *x, std::size_t n);
  /// y = s y + a x + b z, and returns the product of the new y with `probe`, which may be y.
  double (*update_dot)(double s, double *y, double a, const double *x, double b, const double *z,
                       const double *probe, std::size_t n);
  /// (x, y) <- (c x - s y, s x + c y)
  void (*rotate)(double c, double s, double *x, double *y, std::size_t n);
  /// The sums at x = origin + shift; leaves 1 / (x - e) in `reciprocal`.
  SecularSums (*secular)(const double *e, const double *w, double origin, double shift,
                         double *reciprocal, std::size_t n);
  /// Replaces each of `sturm_points` aligned points by the number of eigenvalues below it, for a
  /// tridiagonal matrix whose elements times `unit` are at most 1.
  void (*sturm_counts)(const double *diagonal, const double *off_diagonal, int n, double unit,
                       double *points);
  /// Runs `rounds` rounds of independent multiply-adds in registers; returns the flop count.
  double (*arithmetic_peak)(long rounds);
};

/// The widest build that this CPU runs, or the one named by the variable TRIQS_DED_SIMD.
const Kernels &kernels();

} // namespace triqs_ded

// Stored symmetric matrices.
#pragma once

#include "operator.hpp"

namespace triqs_ded {

/// An element above the diagonal, which stands for its mirror image too.
struct Entry {
  int row, column;
  double value;
};

struct SparseElements {
  std::vector<double> diagonal;
  std::vector<Entry> entries;
};

/// The part that all stored matrices share: their vectors have no gaps.
class StoredOperator : public Operator {
public:
  explicit StoredOperator(int dimension) : dimension_(dimension) {}

  [[nodiscard]] int dimension() const override { return dimension_; }
  [[nodiscard]] std::size_t storage() const override { return padded(dimension_); }
  [[nodiscard]] std::vector<std::ptrdiff_t> positions() const override;

private:
  int dimension_;
};

/// In double precision, for results that are exact to rounding.
class ExactSparse : public StoredOperator {
public:
  explicit ExactSparse(const SparseElements &elements);
  void apply(const Vector &x, Vector &y) const override;

private:
  std::vector<double> diagonal_, value_;
  std::vector<std::ptrdiff_t> start_;
  std::vector<int> column_;
};

/// In single precision, and for several vectors at a time. Products are good to about 1e-7 of the
/// largest eigenvalue, so measure energies from near the lowest one.
class FastSparse : public StoredOperator {
public:
  /// Adds the time that its products take to `work`, in nanoseconds on a typical core.
  FastSparse(const SparseElements &elements, double &work);

  void apply(const Vector &x, Vector &y) const override;
  void apply_each(std::span<const Vector *const> x, std::span<Vector *const> y) const override;
  [[nodiscard]] bool prefers_blocks() const override { return true; }
  [[nodiscard]] std::unique_ptr<PairOperator> for_pairs() const override;
  [[nodiscard]] double precision() const override { return 1e-6; }

  /// The eigenvalues lie between these.
  [[nodiscard]] std::pair<double, double> bounds() const { return {lower_bound_, upper_bound_}; }
  /// Multiplies the vectors by the Chebyshev polynomial that is small from `edge` upwards, and 1
  /// at `lowest`.
  void filter(std::span<Vector> vectors, double lowest, double edge, int degree) const;

private:
  using Panel = Singles;
  class ForPairs;

  /// Interleaves up to 16 vectors into `in_`, and returns the width of its rows.
  int load(std::span<const Vector *const> x) const;
  void store(const Panel &panel, int width, std::span<Vector *const> y) const;
  void step(int width, SparseStep coefficients, const Panel &in, Panel &out) const;

  std::vector<int> start_, row_, column_;
  std::vector<float> value_, diagonal_;
  double lower_bound_, upper_bound_;
  double *work_;
  mutable Panel in_, out_;
};

} // namespace triqs_ded

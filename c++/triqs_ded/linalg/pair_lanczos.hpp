// The block Lanczos recurrence for two vectors. It passes over them twice in a step, where the band
// recurrence does so eight times.
#pragma once

#include "operator.hpp"

#include <array>
#include <exception>

namespace triqs_ded {

/// Thrown when a new vector is all but a combination of earlier ones.
struct DependentVectors : std::exception {};

/// How a pair is stored, and what acts on it: (H - origin) / unit.
struct SinglePairs {
  using Pair = Singles;
  const PairOperator *h;

  [[nodiscard]] double origin() const { return h->origin; }
  [[nodiscard]] double unit() const { return h->unit; }
  void apply(const Pair &x, Pair &y) const { h->apply(x, y); }
  static Pair join(const Vector &first, const Vector &second);
  /// y = y s + x a. Returns probe^T y.
  static Square update(Pair &y, const Square &s, const Pair &x, const Square &a, const Pair &probe);
};

struct DoublePairs {
  using Pair = std::array<Vector, 2>;
  const Operator *h;

  static double origin() { return 0; }
  static double unit() { return 1; }
  void apply(const Pair &x, Pair &y) const;
  static Pair join(const Vector &first, const Vector &second) { return {first, second}; }
  static Square update(Pair &y, const Square &s, const Pair &x, const Square &a, const Pair &probe);
};

/// Builds the band matrix T of H.
template <typename Pairs> class PairLanczos {
public:
  PairLanczos(Pairs pairs, Vector first, Vector second);

  /// Column a holds the components of vector a along the first two Lanczos vectors.
  [[nodiscard]] const Matrix &start() const { return start_; }
  [[nodiscard]] int size() const { return size_; }
  /// From its diagonal down.
  [[nodiscard]] const double *column(std::ptrdiff_t j) const { return &band_[3 * j]; }
  /// Adds a column to T, and returns it.
  const double *advance();

private:
  /// The orthonormal vectors are `vectors` times `factor`, which saves a pass over them.
  struct Block {
    typename Pairs::Pair vectors;
    Square factor;
  };

  void add_block();
  /// Sets the factor of the next block and its coupling, from the overlaps of its vectors.
  void orthonormalize(Square gram);

  Pairs pairs_;
  Matrix start_;
  Block previous_, current_, next_;
  /// The upper triangle that joins the current block to the previous one.
  Square coupling_{};
  std::vector<double> band_;
  double largest_ = 0;
  int size_ = 0;
};

} // namespace triqs_ded

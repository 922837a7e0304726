// What the Lanczos routines need of a Hamiltonian, whatever its basis.
#pragma once

#include "vector.hpp"

#include <memory>
#include <span>

namespace triqs_ded {

/// (H - origin) / unit in single precision, on two vectors at the cost of one. Their elements stand
/// in turn.
class PairOperator {
public:
  PairOperator() = default;
  PairOperator(const PairOperator &) = delete;
  PairOperator &operator=(const PairOperator &) = delete;
  virtual ~PairOperator() = default;

  virtual void apply(const Singles &x, Singles &y) const = 0;

  /// The origin lies near the low states, and the unit is about the width of the spectrum.
  double origin = 0, unit = 1;
};

/// A real symmetric matrix. A complex Hermitian one acts as such on the real and imaginary parts of
/// its vectors, so the same routines serve it: each of its states x is then found as x and as i x.
class Operator {
public:
  Operator() = default;
  Operator(const Operator &) = default;
  Operator &operator=(const Operator &) = default;
  virtual ~Operator() = default;

  /// The number of real components of a vector.
  [[nodiscard]] virtual int dimension() const = 0;
  /// The length of a vector, padding included.
  [[nodiscard]] virtual std::size_t storage() const = 0;
  /// Where each component lies in a vector.
  [[nodiscard]] virtual std::vector<std::ptrdiff_t> positions() const = 0;
  /// False if `apply` holds only within a subspace, which the caller must not leave.
  [[nodiscard]] virtual bool takes_any_vector() const { return true; }
  /// An operator that holds a subspace in a compact form gives its vectors back in the usual one.
  [[nodiscard]] virtual Vector unfolded(Vector x) const { return x; }

  /// The rounding error of a product, relative to the largest eigenvalue.
  [[nodiscard]] virtual double precision() const { return 1e-14; }

  /// y = H x. One object serves one thread at a time.
  virtual void apply(const Vector &x, Vector &y) const = 0;

  /// The same for several vectors, which may share the reading of the matrix.
  virtual void apply_each(std::span<const Vector *const> x, std::span<Vector *const> y) const {
    for (int k = 0; k < count(x); ++k) apply(*x[k], *y[k]);
  }
  /// Whether `apply_each` is faster than single products.
  [[nodiscard]] virtual bool prefers_blocks() const { return false; }

  /// Null if the operator has no such form. It must not outlive the operator.
  [[nodiscard]] virtual std::unique_ptr<PairOperator> for_pairs() const { return nullptr; }

  [[nodiscard]] Vector operator*(const Vector &x) const {
    Vector y(x.size());
    apply(x, y);
    return y;
  }
};

/// i x, for a complex vector with its real and imaginary parts in turn.
inline Vector times_i(const Vector &x) {
  Vector y(x.size());
  for (std::size_t k = 0; k < x.size(); k += 2) {
    y[k] = -x[k + 1];
    y[k + 1] = x[k];
  }
  return y;
}

} // namespace triqs_ded

// What the Lanczos routines need of a Hamiltonian, whatever its basis.
#pragma once

#include "vector.hpp"

namespace triqs_ded {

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

  /// y = H x. One object serves one thread at a time.
  virtual void apply(const Vector &x, Vector &y) const = 0;

  [[nodiscard]] Vector operator*(const Vector &x) const {
    Vector y(x.size());
    apply(x, y);
    return y;
  }
};

} // namespace triqs_ded

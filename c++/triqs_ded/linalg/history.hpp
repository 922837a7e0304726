// The vectors of a Lanczos run, kept in single precision.
#pragma once

#include "vector.hpp"

namespace triqs_ded {

class History {
public:
  /// What rounding adds to the residual of a combination, as a share of the largest eigenvalue.
  static constexpr double precision = 1e-8;

  History() = default;
  History(const History &) = delete;
  History &operator=(const History &) = delete;
  ~History() { give_up(); }

  /// Keeps `factor` times x, or gives up if that would take too much memory.
  void keep(const Vector &x, double factor);
  /// Drops the vectors, and keeps none from now on.
  void give_up();
  [[nodiscard]] bool is_whole() const { return whole_; }

  /// y += a times vector k.
  void add_to(Vector &y, double a, int k) const {
    kernels().axpy_single(a, vectors_[k].data(), y.data(), y.size());
  }

private:
  std::vector<Singles> vectors_;
  bool whole_ = true;
};

} // namespace triqs_ded

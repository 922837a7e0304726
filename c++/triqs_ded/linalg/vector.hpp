// Aligned, padded vectors and the few operations on them.
#pragma once

#include "kernels.hpp"

#include <cmath>
#include <complex>
#include <new>
#include <vector>

namespace triqs_ded {

using Complex = std::complex<double>;

template <typename T> struct AlignedAllocator {
  using value_type = T;
  static constexpr std::align_val_t alignment{lanes * sizeof(double)};

  AlignedAllocator() = default;
  template <typename U> explicit AlignedAllocator(const AlignedAllocator<U> & /*other*/) {}
  T *allocate(std::size_t n) { return static_cast<T *>(::operator new(n * sizeof(T), alignment)); }
  void deallocate(T *memory, std::size_t /*n*/) { ::operator delete(memory, alignment); }
  bool operator==(const AlignedAllocator &) const = default;
};

/// Its size is a multiple of `lanes`, and its padding stays zero.
using Vector = std::vector<double, AlignedAllocator<double>>;

using Singles = std::vector<float, AlignedAllocator<float>>;

constexpr int padded(int n) { return (n + lanes - 1) / lanes * lanes; }

template <typename Container> int count(const Container &items) {
  return static_cast<int>(items.size());
}

inline double dot(const Vector &x, const Vector &y) {
  return kernels().dot(x.data(), y.data(), x.size());
}

inline double norm(const Vector &x) { return std::sqrt(dot(x, x)); }

inline void axpy(double a, const Vector &x, Vector &y) {
  kernels().axpy(a, x.data(), y.data(), x.size());
}

inline void scale(double a, Vector &x) { kernels().scale(a, x.data(), x.size()); }

/// y = s y + a x + b z, and returns the product of the new y with `probe`.
inline double update_dot(double s, Vector &y, double a, const Vector &x, double b, const Vector &z,
                         const Vector &probe) {
  return kernels().update_dot(s, y.data(), a, x.data(), b, z.data(), probe.data(), y.size());
}

/// Removes from y its component along the unit vector x, and returns that component.
inline double project_out(const Vector &x, Vector &y) {
  const double overlap = dot(x, y);
  axpy(-overlap, x, y);
  return overlap;
}

/// A row-major matrix. Rows of `lanes` entries or more are padded for the kernels.
class Matrix {
public:
  Matrix() = default;
  Matrix(int rows, int columns)
      : rows_(rows), columns_(columns), stride_(columns < lanes ? columns : padded(columns)),
        data_(static_cast<std::size_t>(rows) * stride_) {}

  static Matrix identity(int n) {
    Matrix unit(n, n);
    for (int i = 0; i < n; ++i) unit[i][i] = 1;
    return unit;
  }

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int columns() const { return columns_; }
  double *operator[](int row) { return data_.data() + row * stride_; }
  const double *operator[](int row) const { return data_.data() + row * stride_; }

  /// Row i <- c row i - s row j; row j <- s row i + c row j.
  void rotate_rows(int i, int j, double c, double s) {
    double *x = (*this)[i], *y = (*this)[j];
    if (columns_ >= lanes) {
      kernels().rotate(c, s, x, y, stride_);
      return;
    }
    for (int k = 0; k < columns_; ++k) {
      const double u = x[k], v = y[k];
      x[k] = c * u - s * v;
      y[k] = s * u + c * v;
    }
  }

private:
  int rows_ = 0, columns_ = 0;
  std::ptrdiff_t stride_ = 0;
  Vector data_;
};

} // namespace triqs_ded

#include "resolvent.hpp"

#include "dense.hpp"

#include <algorithm>
#include <stdexcept>

namespace triqs_ded {
namespace {

using Complex = std::complex<double>;

constexpr int iteration_limit = 50000;
/// Below this share of its former length, a vector is rounding noise.
constexpr double dependent = 1e-13;
/// Below this share, cancellation has spoilt its orthogonality to its neighbours.
constexpr double cancelled = 1e-3;

/// Gaussian elimination of z - T, one column at a time. What remains of the right-hand sides is
/// the residual R of the Galerkin solution, whose error is at most |R|^2 / |Im z|.
class ErrorBound {
public:
  ErrorBound(const Probe &probe, const Matrix &start)
      : probe_(probe), p_(start.columns()), fill_((p_ + 1) * (p_ + 1)), rest_((p_ + 1) * p_),
        column_(p_ + 1) {
    for (int i = 0; i < p_; ++i) std::copy_n(start[i], p_, &rest_[i * p_]);
  }

  /// Takes the next column of T, from its diagonal down; returns whether the probe is satisfied.
  bool eliminate(const double *t) {
    const std::ptrdiff_t n = p_ + 1;
    for (int i = 0; i < n; ++i) column_[i] = fill_[i * n] - t[i];
    const Complex pivot = column_[0] + probe_.z;
    positive_pivot_ = pivot.real() > 0;
    const Complex inverse = std::conj(pivot) / std::norm(pivot);
    double square = 0;
    for (int a = 0; a < p_; ++a) {
      const Complex leading = rest_[a] * inverse;
      for (int i = 0; i < p_; ++i) {
        rest_[i * p_ + a] = rest_[(i + 1) * p_ + a] - column_[i + 1] * leading;
        square += std::norm(rest_[i * p_ + a]);
      }
    }
    for (int i = 0; i < p_; ++i)
      for (int j = 0; j <= i; ++j)
        fill_[i * n + j] = fill_[(i + 1) * n + j + 1] - column_[i + 1] * column_[j + 1] * inverse;
    return square <= probe_.tolerance * std::abs(probe_.z.imag());
  }

  /// For real z, whether the last column has put an eigenvalue of T below z.
  [[nodiscard]] bool positive_pivot() const { return positive_pivot_; }

private:
  bool positive_pivot_ = false;
  Probe probe_;
  std::ptrdiff_t p_;
  std::vector<Complex> fill_, rest_, column_;
};

/// Each vector is stored with a factor that normalizes it, which saves a pass over it. The factor
/// is zero for a vector that depends on earlier ones, and then for all that follow from it.
class BandLanczos {
public:
  explicit BandLanczos(std::vector<Vector> vectors)
      : p_(count(vectors)), start_(p_, p_), ring_(2 * p_ + 1, Vector(vectors[0].size())),
        factors_(ring_.size()) {
    for (int a = 0; a < p_; ++a) {
      Vector &v = at(a) = std::move(vectors[a]);
      const double original = norm(v);
      for (int pass = 0; pass < 2; ++pass)
        for (int b = 0; b < a; ++b) start_[b][a] += remove(b, v);
      start_[a][a] = normalize(a, norm(v), original);
    }
  }

  /// Column a holds the components of vector a along the first Lanczos vectors.
  [[nodiscard]] const Matrix &start() const { return start_; }
  [[nodiscard]] int size() const { return size_; }

  /// Adds a column to T, and returns it from its diagonal down.
  const double *advance(const Operator &h) {
    const int j = size_++;
    band_.resize(band_.size() + p_ + 1);
    double *t = column(j);
    Vector &w = at(j + p_);
    h.apply(at(j), w);
    // Symmetry gives the overlaps with earlier vectors, but all but the first are measured anew:
    // the recurrence is unstable unless neighbours stay orthogonal to rounding.
    double overlap = j >= p_ ? column(j - p_)[p_] : 0;
    for (int i = j - p_; i < j + p_; ++i) {
      if (i >= j) t[i - j] = overlap;
      const double own = i == j - p_ ? factor(j) : 1;
      overlap = update_dot(own, w, -overlap * factor(i), at(i), 0, at(i), at(i + 1));
      if (i + 1 < j + p_) overlap *= factor(i + 1);
    }
    double square = overlap;
    // A zero vector adds a pole without weight, which must lie within the spectrum.
    if (factor(j) == 0) t[0] = column(0)[0];
    for (int i = 0; i < p_; ++i) largest_ = std::max(largest_, std::abs(t[i]));
    if (std::sqrt(square) < cancelled * largest_) {
      for (int i = j - p_; i < j + p_; ++i) remove(i, w);
      square = dot(w, w);
    }
    t[p_] = normalize(j + p_, std::sqrt(square), largest_);
    return t;
  }

  [[nodiscard]] Poles poles() {
    Matrix band(size_, p_ + 2), amplitudes(size_, p_);
    for (int j = 0; j < size_; ++j) std::copy_n(column(j), std::min(p_ + 1, size_ - j), band[j]);
    for (int j = 0; j < p_; ++j) std::copy_n(start_[j], p_, amplitudes[j]);
    const auto energies = diagonalize_banded(std::move(band), amplitudes);
    Poles result{p_, {}, {}};
    for (int k = 0; k < size_; ++k) result.add(energies[k], amplitudes[k]);
    return result;
  }

private:
  double normalize(int i, double length, double original) {
    const bool alive = length > dependent * original && length > 1e-100;
    factor(i) = alive ? 1 / length : 0;
    return alive ? length : 0;
  }

  /// Removes from v its component along vector i, and returns that component.
  double remove(int i, Vector &v) {
    const double overlap = factor(i) * dot(at(i), v);
    axpy(-overlap * factor(i), at(i), v);
    return overlap;
  }

  Vector &at(int i) { return ring_[(i + count(ring_)) % count(ring_)]; }
  double &factor(int i) { return factors_[(i + count(ring_)) % count(ring_)]; }
  double *column(std::ptrdiff_t j) { return &band_[j * (p_ + 1)]; }

  int p_, size_ = 0;
  double largest_ = 0;
  Matrix start_;
  std::vector<Vector> ring_;
  std::vector<double> factors_, band_;
};

} // namespace

std::optional<Poles> resolvent_poles(const Operator &h, std::vector<Vector> vectors,
                                     const std::vector<Probe> &probes, double floor) {
  const int p = count(vectors);
  BandLanczos lanczos(std::move(vectors));
  const bool watch_floor = std::isfinite(floor) && lanczos.start()[0][0] > 0;
  ErrorBound inertia({floor, 0}, lanczos.start());
  std::vector<ErrorBound> open;
  open.reserve(probes.size());
  for (const Probe &probe : probes) open.emplace_back(probe, lanczos.start());
  // Two blocks make the first four moments exact, and with them the tail of the self-energy.
  for (bool converged = false; !converged || lanczos.size() < 2 * p;) {
    if (lanczos.size() == iteration_limit)
      throw std::runtime_error("the Lanczos iteration for a Green's function did not converge");
    const double *column = lanczos.advance(h);
    if (watch_floor) inertia.eliminate(column);
    if (inertia.positive_pivot()) return std::nullopt;
    converged = true;
    for (ErrorBound &bound : open) converged = bound.eliminate(column) && converged;
  }
  return lanczos.poles();
}

} // namespace triqs_ded

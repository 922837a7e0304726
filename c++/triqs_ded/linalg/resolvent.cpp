#include "resolvent.hpp"

#include "dense.hpp"
#include "pair_lanczos.hpp"

#include <algorithm>
#include <stdexcept>

namespace triqs_ded {
namespace {

constexpr int iteration_limit = 50000;
/// Below this share of its former length, cancellation has spoilt a vector's orthogonality.
constexpr double cancelled = 1e-3;
/// The residual does not fall steadily, but from this share of its tolerance it does not come back.
constexpr double settled_share = 1e-4;
/// Single precision moves the low energies by less than this share of the spectrum's width.
constexpr double single_precision_error = 6e-8;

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
    const double allowed = probe_.tolerance * std::abs(probe_.z.imag());
    settled_ = square <= settled_share * allowed;
    return square <= allowed;
  }

  [[nodiscard]] bool is_settled() const { return settled_; }

  /// For real z, whether the last column has put an eigenvalue of T below z.
  [[nodiscard]] bool positive_pivot() const { return positive_pivot_; }

private:
  bool positive_pivot_ = false, settled_ = false;
  Probe probe_;
  std::ptrdiff_t p_;
  std::vector<Complex> fill_, rest_, column_;
};

/// Each vector is stored with a factor that normalizes it, which saves a pass over it. The factor
/// is zero for a vector that depends on earlier ones, and then for all that follow from it.
class BandLanczos {
public:
  BandLanczos(const Operator &h, std::vector<Vector> vectors)
      : h_(&h), p_(count(vectors)), block_(h.prefers_blocks() ? p_ : 1), start_(p_, p_),
        ring_(2 * p_ + block_, Vector(vectors[0].size())), factors_(ring_.size()) {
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
  /// From its diagonal down.
  double *column(std::ptrdiff_t j) { return &band_[j * (p_ + 1)]; }

  /// Adds a column to T, and returns it from its diagonal down.
  const double *advance() {
    const int j = size_++;
    band_.resize(band_.size() + p_ + 1);
    double *t = column(j);
    Vector &w = at(j + p_);
    if (j % block_ == 0) apply_from(j);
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

  /// The vector whose column was added last, and the factor that normalizes it.
  std::pair<const Vector &, double> newest() { return {at(size_ - 1), factor(size_ - 1)}; }

  /// Column a holds the coefficients of (z - H)^-1 x_a along the vectors so far.
  [[nodiscard]] std::vector<std::vector<Complex>> solve(Complex z) {
    std::vector<std::vector<Complex>> lower(size_ + p_, std::vector<Complex>(p_ + 1));
    std::vector<std::vector<Complex>> x(size_ + p_, std::vector<Complex>(p_));
    for (int j = 0; j < p_; ++j) std::copy_n(start_[j], p_, x[j].begin());
    for (int j = 0; j < size_; ++j) {
      for (int i = 0; i <= p_; ++i) lower[j][i] -= column(j)[i];
      lower[j][0] += z;
      for (int i = 1; i <= p_ && j + i < size_; ++i) {
        const Complex ratio = lower[j][i] / lower[j][0];
        for (int k = i; k <= p_; ++k) lower[j + i][k - i] -= ratio * lower[j][k];
        for (int a = 0; a < p_; ++a) x[j + i][a] -= ratio * x[j][a];
      }
    }
    for (int j = size_ - 1; j >= 0; --j)
      for (int a = 0; a < p_; ++a) {
        for (int i = 1; i <= p_; ++i) x[j][a] -= lower[j][i] * x[j + i][a];
        x[j][a] /= lower[j][0];
      }
    return x;
  }

private:
  /// The next p vectors are known before any of their images is needed.
  void apply_from(int j) {
    if (block_ == 1) return h_->apply(at(j), at(j + p_));
    std::vector<const Vector *> in;
    std::vector<Vector *> out;
    for (int i = j; i < j + block_; ++i) {
      in.push_back(&at(i));
      out.push_back(&at(i + p_));
    }
    h_->apply_each(in, out);
  }

  double normalize(int i, double length, double original) {
    const bool alive = length > 10 * h_->precision() * original && length > 1e-100;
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

  const Operator *h_;
  int p_, block_, size_ = 0;
  double largest_ = 0;
  Matrix start_;
  std::vector<Vector> ring_;
  std::vector<double> factors_, band_;
};

/// Advances until the probes are satisfied, and returns true; or until `watch`, which sees each new
/// column, returns false.
template <typename Recurrence, typename Watch>
bool converge(Recurrence &lanczos, const std::vector<Probe> &probes, Watch watch) {
  std::vector<ErrorBound> open;
  open.reserve(probes.size());
  for (const Probe &probe : probes) open.emplace_back(probe, lanczos.start());
  // Two blocks make the first four moments exact, and with them the tail of the self-energy.
  for (bool converged = false; !converged || lanczos.size() < 2 * lanczos.start().rows();) {
    if (lanczos.size() == iteration_limit)
      throw std::runtime_error("the Lanczos iteration for a Green's function did not converge");
    const double *column = lanczos.advance();
    if (!watch(column)) return false;
    converged = true;
    for (ErrorBound &bound : open)
      if (!bound.is_settled()) converged = bound.eliminate(column) && converged;
  }
  return true;
}

template <typename Recurrence>
std::optional<Poles> converged_poles(Recurrence lanczos, const std::vector<Probe> &probes,
                                     double floor) {
  const bool watch_floor = std::isfinite(floor) && lanczos.start()[0][0] > 0;
  ErrorBound inertia({floor, 0}, lanczos.start());
  const auto stays_above_floor = [&](const double *column) {
    if (watch_floor) inertia.eliminate(column);
    return !inertia.positive_pivot();
  };
  if (!converge(lanczos, probes, stays_above_floor)) return std::nullopt;
  const int n = lanczos.size(), p = lanczos.start().rows();
  Matrix band(n, p + 2), amplitudes(n, p);
  for (int j = 0; j < n; ++j) std::copy_n(lanczos.column(j), std::min(p + 1, n - j), band[j]);
  for (int j = 0; j < p; ++j) std::copy_n(lanczos.start()[j], p, amplitudes[j]);
  const auto energies = diagonalize_banded(std::move(band), amplitudes);
  Poles poles{p, {}, {}};
  for (int k = 0; k < n; ++k) poles.add(energies[k], amplitudes[k]);
  return poles;
}

} // namespace

std::optional<Poles> resolvent_poles(const Operator &h, std::vector<Vector> vectors,
                                     const std::vector<Probe> &probes, double floor,
                                     double energy_error) {
  if (count(vectors) == 2) try {
      const auto single = energy_error > 0 ? h.for_pairs() : nullptr;
      if (single && single_precision_error * single->unit < energy_error)
        return converged_poles(PairLanczos(SinglePairs{single.get()}, vectors[0], vectors[1]),
                               probes, floor);
      if (!h.prefers_blocks())
        return converged_poles(PairLanczos(DoublePairs{&h}, vectors[0], vectors[1]), probes, floor);
    } catch (const DependentVectors &) { // NOLINT(bugprone-empty-catch): the band recurrence copes
    }
  return converged_poles(BandLanczos(h, std::move(vectors)), probes, floor);
}

std::vector<std::vector<CorrectionVector>> correction_vectors(const Operator &h,
                                                              std::vector<Vector> vectors,
                                                              const std::vector<Probe> &probes,
                                                              int most_steps) {
  const int p = count(vectors);
  BandLanczos lanczos(h, std::move(vectors));
  std::vector<std::pair<Vector, double>> basis;
  converge(lanczos, probes, [&](const double * /*column*/) {
    basis.emplace_back(lanczos.newest());
    return count(basis) < most_steps * p;
  });
  const Vector zero(h.storage());
  std::vector solutions(probes.size(), std::vector<CorrectionVector>(p, {zero, zero}));
  for (int k = 0; k < count(probes); ++k) {
    const auto coefficients = lanczos.solve(probes[k].z);
    for (int j = 0; j < count(basis); ++j)
      for (int a = 0; a < p; ++a) {
        const auto &[vector, factor] = basis[j];
        axpy(factor * coefficients[j][a].real(), vector, solutions[k][a].real);
        axpy(factor * coefficients[j][a].imag(), vector, solutions[k][a].imaginary);
      }
  }
  return solutions;
}

} // namespace triqs_ded

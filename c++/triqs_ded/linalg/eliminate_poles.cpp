// The poles of a Schur complement are the zeros of M_00, one between each two of its poles.
#include "cancel.hpp"
#include "poles.hpp"
#include "vector.hpp"

#include <algorithm>
#include <numeric>

namespace triqs_ded {
namespace {

/// Sorts the poles, and moves into `passed` those that M_00 does not see: the poles without a
/// first amplitude, and all but one combination of each degenerate set.
Poles deflate(const Poles &poles, Poles &passed) {
  std::vector<int> order(poles.energies.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int k) { return std::pair(poles.energies[k], k); });
  double largest = 0;
  for (const int k : order) largest = std::max(largest, std::abs(poles.amplitude(k)[0]));
  const double degenerate =
      1e-14 * std::max(-poles.energies[order.front()], poles.energies[order.back()]);

  Poles active{poles.width, {}, {}};
  std::vector<double> rest(poles.width);
  for (const int k : order) {
    const double energy = poles.energies[k], *amplitude = poles.amplitude(k);
    if (std::abs(amplitude[0]) <= 1e-11 * largest) {
      passed.add(energy, amplitude + 1);
    } else if (!active.energies.empty() && energy - active.energies.back() <= degenerate) {
      double *kept = active.amplitude(count(active.energies) - 1);
      const double length = std::hypot(kept[0], amplitude[0]);
      const double c = kept[0] / length, s = amplitude[0] / length;
      for (int a = 0; a < poles.width; ++a) {
        rest[a] = c * amplitude[a] - s * kept[a];
        kept[a] = c * kept[a] + s * amplitude[a];
      }
      passed.add(energy, rest.data() + 1);
    } else {
      active.add(energy, amplitude);
    }
  }
  return active;
}

/// The zero of c + near / t + far / (t - gap) between 0 and gap, for near, far > 0.
double two_pole_zero(double c, double near, double far, double gap) {
  const double b = near + far - c * gap;
  const double root = std::sqrt(std::max(b * b + 4 * c * near * gap, 0.0));
  return b > 0 ? 2 * near * gap / (b + root) : (root - b) / (2 * c);
}

class SecularEquation {
public:
  explicit SecularEquation(const Poles &poles)
      : energies_(padded(count(poles.energies)), 1e150), reciprocals_(energies_.size()),
        products_(poles.width, Vector(energies_.size())) {
    for (int k = 0; k < count(poles.energies); ++k) {
      energies_[k] = poles.energies[k];
      for (int a = 0; a < poles.width; ++a)
        products_[a][k] = poles.amplitude(k)[0] * poles.amplitude(k)[a];
    }
  }

  /// Adds the pole that lies between the energies k and k + 1.
  void add_zero(int k, Poles &result) {
    // The zero is held as its distance from the nearer energy, which may be tiny.
    const double gap = energies_[k + 1] - energies_[k];
    SecularSums sums = evaluate(energies_[k], gap / 2);
    const bool from_below = sums.value <= 0;
    const double origin = energies_[from_below ? k : k + 1], sign = from_below ? 1 : -1;
    // Later eliminations magnify the error of this one.
    const double tolerance = count(products_) > 2 ? 1e-14 : 1e-10;
    double t = gap / 2, low = 0, high = t;
    for (int iteration = 0; iteration < 200; ++iteration) {
      const double value = sign * sums.value;
      (value > 0 ? low : high) = t;
      const double near = (from_below ? sums.slope_below : sums.slope_above) * t * t;
      const double far = (from_below ? sums.slope_above : sums.slope_below) * (gap - t) * (gap - t);
      const double next = two_pole_zero(value - near / t - far / (t - gap), near, far, gap);
      if (std::min(std::abs(next - t), high - low) <= tolerance * t) break;
      t = next > low && next < high ? next : (low + high) / 2;
      sums = evaluate(origin, sign * t);
    }
    const double factor = 1 / std::sqrt(sums.slope_below + sums.slope_above);
    result.energies.push_back(origin + sign * t);
    for (int a = 1; a < count(products_); ++a)
      result.amplitudes.push_back(factor * dot(products_[a], reciprocals_));
  }

private:
  SecularSums evaluate(double origin, double shift) {
    return kernels().secular(energies_.data(), products_[0].data(), origin, shift,
                             reciprocals_.data(), energies_.size());
  }

  Vector energies_, reciprocals_;
  std::vector<Vector> products_;
};

} // namespace

Poles eliminate_first(const Poles &poles) {
  Poles result{poles.width - 1, {}, {}};
  if (poles.energies.empty()) return result;
  const Poles active = deflate(poles, result);
  SecularEquation equation(active);
  for (int k = 0; k + 1 < count(active.energies); ++k) {
    stop_if_cancelled();
    equation.add_zero(k, result);
  }
  return result;
}

} // namespace triqs_ded

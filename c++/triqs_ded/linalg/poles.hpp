// Matrix-valued causal functions, as sums of poles.
#pragma once

#include <cstddef>
#include <vector>

namespace triqs_ded {

/// M_ab(z) = sum over k of amplitude(k)[a] amplitude(k)[b] / (z - energies[k]).
struct Poles {
  int width = 0;
  std::vector<double> energies;
  std::vector<double> amplitudes;

  double *amplitude(std::ptrdiff_t k) { return amplitudes.data() + k * width; }
  [[nodiscard]] const double *amplitude(std::ptrdiff_t k) const {
    return amplitudes.data() + k * width;
  }

  void add(double energy, const double *amplitude, double factor = 1) {
    energies.push_back(energy);
    for (int a = 0; a < width; ++a) amplitudes.push_back(factor * amplitude[a]);
  }
};

/// Replaces the poles in each bin by at most `width` poles with the same weight and first moment.
/// The bins are `step` wide in asinh(energy / `scale`); the relative error is of order step^2 / 12.
Poles merge_poles(const Poles &poles, double scale, double step);

/// The Schur complement M_ab - M_a0 M_0b / M_00 for a, b >= 1, which is again a sum of poles.
Poles eliminate_first(const Poles &poles);

} // namespace triqs_ded

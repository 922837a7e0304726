#include "selection.hpp"

#include <triqs_ded/linalg/cancel.hpp>

#include <algorithm>
#include <optional>

namespace triqs_ded {
namespace {

/// The determinants outside a list also mix among themselves. That makes their amplitudes, and the
/// energy that they give, about this many times what second order says: from 1.7 to 2.0, over
/// metals of three orbitals and cuts from 3e-2 to 3e-4.
constexpr double higher_orders = 1.85;
/// Terms of H x below this many times cut U hardly change that energy, and are most of all terms.
constexpr double faint_term = 0.1;
/// The share of a determinant's height above the state that enters `denominator`. More of it gives
/// shorter lists, and a Sigma that converges more slowly at low frequency.
constexpr float height_share = 0.2F;
constexpr double largest_step = 3.5;

/// An excitation that is independent of all else has the amplitude size / rise on top of any
/// determinant, however high that lies. Such ratios favour the low-energy excitations that decide
/// the slope of Sigma. The other two terms keep a resonance finite, and stop chance resonances
/// among high determinants.
float denominator(float size, float rise, float height) {
  return std::abs(rise) + 2 * size + height_share * std::abs(height + rise);
}

std::optional<std::vector<Bits>> select_within(const Terms &terms,
                                               std::span<const Weighted> settled,
                                               std::span<const Weighted> open,
                                               const Selection &selection) {
  const double cut = selection.cut;
  Determinants list;
  list.reserve(2 * (settled.size() + open.size()));
  std::vector<double> amplitudes;
  const auto admit = [&](Bits bits, double amplitude, int n_fixed) {
    const int i = list.insert(bits);
    if (i == count(amplitudes)) amplitudes.push_back(amplitude);
    if (i >= n_fixed) amplitudes[i] = std::max(amplitudes[i], amplitude);
  };
  for (const auto &[bits, amplitude] : settled)
    if (amplitude >= cut) admit(bits, amplitude, 0);
  const int n_settled = list.size();
  for (const auto &[bits, amplitude] : open)
    if (amplitude >= cut) admit(bits, amplitude, 0);
  const int n_known = list.size();
  std::vector<Neighbour> buffer;
  for (int i = n_settled; i < list.size() && list.size() <= selection.most; ++i) {
    if (i % 1024 == 0) stop_if_cancelled();
    if (amplitudes[i] < 2 * cut) continue;
    const auto height = static_cast<float>(terms.diagonal(list[i]) - selection.energy);
    const auto reach = static_cast<float>(amplitudes[i] / cut);
    for (const auto &[bits, element, rise] :
         terms.neighbours(list[i], height_share * std::abs(height) / reach, buffer)) {
      const float size = std::abs(element.real()) + std::abs(element.imag());
      const float divisor = denominator(size, rise, height);
      if (reach * size >= divisor) admit(bits, amplitudes[i] * size / divisor, n_known);
    }
  }
  if (list.size() > selection.most) return std::nullopt;
  return list.all();
}

/// The elements of H x outside a list, for several x.
struct Residuals {
  /// The list itself, followed by the determinants that it reaches.
  Determinants reached;
  std::vector<float> diagonals;
  /// For each new determinant, `width` numbers: the components of each H x.
  std::vector<float> sums;
};

Residuals residuals_outside(const Terms &terms, const Determinants &list,
                            std::span<const Eigenstate *const> states,
                            std::span<const double> cuts) {
  const int parts = terms.basis().amplitudes().components(1), width = parts * count(states);
  Residuals result{list, {}, {}};
  auto &[reached, diagonals, sums] = result;
  reached.reserve(4 * list.all().size());
  std::vector<float> own(width);
  std::vector<Neighbour> buffer;
  for (int i = 0; i < list.size(); ++i) {
    if (i % 1024 == 0) stop_if_cancelled();
    float largest = 1e-30F;
    for (int k = 0; k < width; ++k) {
      own[k] = static_cast<float>(states[k / parts]->vector[i * parts + k % parts]);
      largest = std::max(largest, std::abs(own[k]) / static_cast<float>(cuts[k / parts]));
    }
    const auto diagonal = static_cast<float>(terms.diagonal(list[i]));
    const auto neighbours = terms.neighbours(list[i], faint_term * terms.unit() / largest, buffer);
    for (const Neighbour &neighbour : neighbours) reached.prefetch(neighbour.bits);
    for (const auto &[bits, element, rise] : neighbours) {
      const std::ptrdiff_t j = reached.insert(bits) - list.size();
      if (j < 0) continue;
      if (j == count(diagonals)) {
        diagonals.push_back(diagonal + rise);
        if (sums.size() < diagonals.size() * width) sums.resize(2 * diagonals.size() * width);
      }
      float *sum = &sums[j * width];
      for (int k = 0; k < width; ++k) sum[k] += element.real() * own[k];
      for (int k = 0; k < width && element.imag() != 0; k += 2) {
        sum[k] -= element.imag() * own[k + 1];
        sum[k + 1] += element.imag() * own[k];
      }
    }
  }
  return result;
}

} // namespace

std::vector<double> cuts_between(double coarse, double fine) {
  const int n =
      std::max(1, static_cast<int>(std::ceil(std::log(coarse / fine) / std::log(largest_step))));
  std::vector<double> cuts;
  for (int k = n - 1; k >= 0; --k) cuts.push_back(fine * std::pow(coarse / fine, 1.0 * k / n));
  return cuts;
}

Determinants select(const Terms &terms, std::span<const Weighted> settled,
                    std::span<const Weighted> open, Selection selection) {
  double largest = 0;
  for (const auto given : {settled, open})
    for (const Weighted &each : given) largest = std::max(largest, each.amplitude);
  for (selection.cut = std::min(selection.cut, largest / 4);; selection.cut *= 1.25)
    if (auto list = select_within(terms, settled, open, selection)) {
      // Neighbours then lie close together in a vector.
      std::ranges::sort(*list);
      return Determinants(std::move(*list));
    }
}

Outside::Outside(const Terms &terms, const Determinants &list,
                 std::span<const Eigenstate *const> states, std::span<const double> cuts)
    : missing_(states.size()) {
  const auto [reached, diagonals, sums] = residuals_outside(terms, list, states, cuts);
  const int parts = terms.basis().amplitudes().components(1), n = count(states);
  determinants_.assign(reached.all().begin() + list.size(), reached.all().end());
  squares_.resize(diagonals.size() * n);
  std::vector<float> energies;
  for (const Eigenstate *state : states) energies.push_back(static_cast<float>(state->energy));
  for (std::size_t j = 0, place = 0; j < diagonals.size(); ++j)
    for (int k = 0; k < n; ++k, ++place) {
      const float *sum = &sums[place * parts];
      const float square = sum[0] * sum[0] + (parts == 2 ? sum[1] * sum[1] : 0);
      const float height = diagonals[j] - energies[k];
      // The square keeps a resonance finite, as it would be between two levels.
      const float inverse = 1 / std::sqrt(height * height + square + 1e-30F);
      missing_[k] += higher_orders * square * inverse;
      squares_[place] = square * inverse * inverse;
    }
  terms.effort().nanoseconds += 6.0 * n * count(diagonals);
  // A low determinant outside the list can resonate with one state, and inflate its estimate.
  std::vector<double> sorted(n);
  for (int k = 0; k < n; ++k) sorted[k] = missing_[k] / cuts[k];
  std::ranges::sort(sorted);
  for (int k = 0; k < n; ++k)
    missing_[k] = std::min(missing_[k], 2 * sorted[(n - 1) / 2] * cuts[k]);
}

std::vector<Weighted> Outside::largest(std::span<const double> cuts) const {
  std::vector<float> factors;
  for (const double cut : cuts)
    factors.push_back(static_cast<float>(std::pow(higher_orders / cut, 2)));
  std::vector<Weighted> passed;
  const float *square = squares_.data();
  for (const Bits bits : determinants_) {
    float most = 0;
    for (const float factor : factors) most = std::max(most, factor * *square++);
    if (most >= 1) passed.push_back({bits, std::sqrt(most)});
  }
  return passed;
}

} // namespace triqs_ded

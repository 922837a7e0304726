#include "selection.hpp"

#include <triqs_ded/linalg/cancel.hpp>

#include <algorithm>
#include <optional>

namespace triqs_ded {
namespace {

/// An excitation that is independent of all else has the amplitude size / rise on top of any
/// determinant, however high that lies. Such ratios, unlike those from the height above the state,
/// favour the low-energy excitations that decide the slope of Sigma. The other two terms keep a
/// resonance finite, and stop chance resonances among high determinants.
float denominator(float size, float rise, float height) {
  return std::abs(rise) + static_cast<float>(TUNE("GAMMA", 2)) * size +
         static_cast<float>(TUNE("ALPHA", 0.2)) * std::abs(height + rise);
}

std::optional<Determinants> select_within(const Terms &terms, std::span<const Weighted> known,
                                          double energy, double cut, int most, int settled) {
  Determinants list;
  std::vector<double> amplitudes;
  const auto admit = [&](Bits bits, double amplitude) {
    const int i = list.insert(bits);
    if (i == count(amplitudes)) amplitudes.push_back(amplitude);
    return i;
  };
  for (const auto &[bits, amplitude] : known)
    if (amplitude >= cut) {
      const int i = admit(bits, amplitude);
      amplitudes[i] = std::max(amplitudes[i], amplitude);
    }
  const int n_known = list.size();
  int n_settled = 0;
  for (const auto &[bits, amplitude] : known.first(settled)) n_settled += amplitude >= cut ? 1 : 0;
  std::vector<Neighbour> buffer;
  for (int i = 0; i < list.size(); ++i) {
    if (list.size() > most) return std::nullopt;
    if (amplitudes[i] < TUNE("REC", 2) * cut || (i < TUNE("SKIP", 1) * n_settled)) continue;
    if (i % 1024 == 0) stop_if_cancelled();
    const auto height = static_cast<float>(terms.diagonal(list[i]) - energy);
    const auto reach = static_cast<float>(amplitudes[i] / cut);
    for (const auto &[bits, element, rise] : terms.neighbours(list[i], TUNE("ALPHA", 0.2) * std::abs(height) / reach, buffer)) {
      const float size = std::abs(element.real()) + std::abs(element.imag());
      const float divisor = denominator(size, rise, height);
      if (reach * size < divisor) continue;
      const double amplitude = amplitudes[i] * size / divisor;
      if (const int j = admit(bits, amplitude); j >= n_known)
        amplitudes[j] = std::max(amplitudes[j], amplitude);
    }
  }
  return list;
}

} // namespace

Determinants select(const Terms &terms, std::span<const Weighted> known, double energy, double cut,
int most, int settled) {
  for (;; cut *= 1.25)
    if (auto list = select_within(terms, known, energy, cut, most, settled)) {
      // Neighbours then lie close together in a vector.
      std::vector<Bits> sorted = list->all();
      std::ranges::sort(sorted);
      return Determinants(std::move(sorted));
    }
}

Outside look_outside(const Terms &terms, const Determinants &list,
                     std::span<const Vector *const> vectors, std::span<const Complex> energies,
                     double cut, double faint) {
  const int parts = terms.basis().amplitudes().components(1), width = parts * count(vectors);
  Determinants reached = list;
  reached.reserve(8 * list.all().size());
  std::vector<float> sums, diagonals, own(width);
  std::vector<Neighbour> buffer;
  for (int i = 0; i < list.size(); ++i) {
    if (i % 1024 == 0) stop_if_cancelled();
    float largest = 0;
    for (int k = 0; k < width; ++k) {
      own[k] = static_cast<float>((*vectors[k / parts])[i * parts + k % parts]);
      largest = std::max(largest, std::abs(own[k]));
    }
    const auto diagonal = static_cast<float>(terms.diagonal(list[i]));
    const auto neighbours = terms.neighbours(list[i], faint / (largest + 1e-30), buffer);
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
  Outside outside{std::vector<double>(vectors.size()), {}};
  for (std::ptrdiff_t j = 0; j < count(diagonals); ++j) {
    double largest = 0;
    for (int k = 0; k < count(vectors); ++k) {
      double square = 0;
      for (int part = 0; part < parts; ++part) square += std::pow(sums[j * width + k * parts + part], 2);
      // The last term keeps a resonance finite, as it would be between two levels.
      const double distance = std::norm(energies[k] - static_cast<double>(diagonals[j])) + square + 1e-300;
      outside.missing[k] += square / std::sqrt(distance);
      largest = std::max(largest, square / distance);
    }
    if (largest * TUNE("BOOST", 2) * TUNE("BOOST", 2) >= cut * cut)
      outside.largest.push_back({reached[list.size() + j], TUNE("BOOST", 2) * std::sqrt(largest)});
  }
  return outside;
}

} // namespace triqs_ded

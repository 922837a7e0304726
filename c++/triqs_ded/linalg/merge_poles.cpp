#include "dense.hpp"
#include "poles.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <span>

namespace triqs_ded {
namespace {

/// Projects the energies of some poles onto the span of their amplitudes.
void add_projection(const Poles &poles, std::span<const int> members, Poles &merged) {
  const int n = count(members), width = poles.width;
  std::vector<Vector> basis;
  Matrix components(width, width);
  for (int a = 0; a < width; ++a) {
    Vector column(padded(n));
    for (int k = 0; k < n; ++k) column[k] = poles.amplitude(members[k])[a];
    const double original = norm(column);
    for (int pass = 0; pass < 2; ++pass)
      for (int b = 0; b < count(basis); ++b) components[b][a] += project_out(basis[b], column);
    const double rest = norm(column);
    if (rest <= 1e-12 * original || rest < 1e-100) continue;
    scale(1 / rest, column);
    components[count(basis)][a] = rest;
    basis.push_back(std::move(column));
  }
  const int rank = count(basis);
  Matrix projected(rank, rank);
  for (int a = 0; a < rank; ++a)
    for (int b = 0; b <= a; ++b) {
      double sum = 0;
      for (int k = 0; k < n; ++k) sum += basis[a][k] * basis[b][k] * poles.energies[members[k]];
      projected[a][b] = projected[b][a] = sum;
    }
  const Eigensystem system = diagonalize_dense(projected);
  std::vector<double> amplitude(width);
  for (int k = 0; k < rank; ++k) {
    std::ranges::fill(amplitude, 0.0);
    for (int b = 0; b < rank; ++b)
      for (int a = 0; a < width; ++a) amplitude[a] += system.vectors[k][b] * components[b][a];
    merged.add(system.values[k], amplitude.data());
  }
}

/// The same for two amplitudes, which is most of the work of one orbital, without allocations.
/// Returns false, and adds nothing, if they are nearly proportional.
bool add_projection_of_two(const Poles &poles, std::span<const int> members, Poles &merged) {
  double first = 0, overlap = 0;
  for (const int k : members) {
    const double *a = poles.amplitude(k);
    first += a[0] * a[0];
    overlap += a[0] * a[1];
  }
  if (first < 1e-100) return false;
  const double slope = overlap / first, origin = poles.energies[members[0]];
  double second = 0, h00 = 0, h01 = 0, h11 = 0;
  for (const int k : members) {
    const double *a = poles.amplitude(k), rest = a[1] - slope * a[0];
    const double energy = poles.energies[k] - origin;
    second += rest * rest;
    h00 += energy * a[0] * a[0];
    h01 += energy * a[0] * rest;
    h11 += energy * rest * rest;
  }
  if (second < std::max(1e-12 * slope * overlap, 1e-100)) return false;
  const double u = std::sqrt(first), v = std::sqrt(second);
  h00 /= first;
  h01 /= u * v;
  h11 /= second;
  const double half_gap = (h11 - h00) / 2, root = std::sqrt(half_gap * half_gap + h01 * h01);
  const double tangent = root > 0 ? h01 / (half_gap + std::copysign(root, half_gap)) : 0;
  const double c = 1 / std::sqrt(1 + tangent * tangent), s = c * tangent;
  merged.add(origin + h00 - tangent * h01, std::array{c * u, c * u * slope - s * v}.data());
  merged.add(origin + h11 + tangent * h01, std::array{s * u, s * u * slope + c * v}.data());
  return true;
}

} // namespace

Poles merge_poles(const Poles &poles, double scale, double step) {
  const int n = count(poles.energies);
  if (n == 0) return poles;
  std::vector<int> bin(n);
  for (int k = 0; k < n; ++k) {
    const double x = std::abs(poles.energies[k]) / scale;
    const int distance =
        static_cast<int>(std::min(std::log(x + std::sqrt(x * x + 1)), 99.0) / step);
    bin[k] = poles.energies[k] < 0 ? -1 - distance : distance;
  }
  const auto [lowest, highest] = std::ranges::minmax(bin);
  std::vector<int> start(highest - lowest + 2), order(n);
  for (const int b : bin) ++start[b - lowest + 1];
  std::partial_sum(start.begin(), start.end(), start.begin());
  std::vector<int> filled = start;
  for (int k = 0; k < n; ++k) order[filled[bin[k] - lowest]++] = k;

  Poles merged{poles.width, {}, {}};
  for (int b = 0; b + 1 < count(start); ++b) {
    const auto members = std::span<const int>(order).subspan(start[b], start[b + 1] - start[b]);
    if (count(members) <= poles.width)
      for (const int k : members) merged.add(poles.energies[k], poles.amplitude(k));
    else if (poles.width != 2 || !add_projection_of_two(poles, members, merged))
      add_projection(poles, members, merged);
  }
  return merged;
}

} // namespace triqs_ded

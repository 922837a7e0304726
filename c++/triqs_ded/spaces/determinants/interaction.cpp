#include "interaction.hpp"

#include <map>

namespace triqs_ded {
namespace {

/// Sums of terms that cancel leave this share of the interaction.
constexpr double rounding = 1e-14;

std::vector<Transition> listed(const std::map<Bits, Complex> &sums, double negligible) {
  std::vector<Transition> transitions;
  for (const auto &[to, value] : sums)
    if (std::abs(value) > negligible) transitions.push_back({to, value});
  return transitions;
}

} // namespace

DeterminantBasis::DeterminantBasis(Structure structure)
    : structure_(validated(std::move(structure))), sectors_(structure_),
      scale_(structure_.interaction_scale()) {
  std::vector<std::array<int, 4>> terms;
  structure_.for_each_term([&](int a, int b, int c, int d) { terms.push_back({a, b, c, d}); });
  const double negligible = rounding * scale_;
  for (Bits filling = 0; filling <= flavors(); ++filling) {
    std::map<Bits, Complex> sums;
    for (const auto &[a, b, c, d] : terms) {
      const Bits pair = bit(c) | bit(d), rest = filling ^ pair;
      if ((filling & pair) != pair || (rest & (bit(a) | bit(b))) != 0) continue;
      const double sign = ladder_sign(rest, c, true) * ladder_sign(rest, d, true) *
                          ladder_sign(rest, a, true) * ladder_sign(rest, b, true);
      sums[rest | bit(a) | bit(b)] += sign * structure_.v(a, b, c, d);
    }
    diagonal_.push_back(sums[filling].real());
    sums.erase(filling);
    transitions_.push_back(listed(sums, negligible));
  }
}

std::vector<Transition> DeterminantBasis::commutator(int flavor, bool creates, Bits filling) const {
  const double order = creates ? 1 : -1;
  std::map<Bits, Complex> sums;
  if (const double sign = order * ladder_sign(filling, flavor, creates); sign != 0) {
    const Bits moved = filling ^ bit(flavor);
    sums[moved] = sign * (diagonal(moved) - diagonal(filling));
    for (const Transition &t : transitions(moved)) sums[t.to] += sign * t.value;
  }
  for (const Transition &t : transitions(filling))
    if (const double sign = order * ladder_sign(t.to, flavor, creates); sign != 0)
      sums[t.to ^ bit(flavor)] -= sign * t.value;
  return listed(sums, rounding * std::abs(diagonal(filling)));
}

std::vector<Component> DeterminantBasis::components(const Determinants &list,
                                                    const Vector &x) const {
  std::vector<Component> all;
  all.reserve(list.size());
  for (int i = 0; i < list.size(); ++i)
    all.push_back(
        {list[i] & ~flavors(), static_cast<unsigned>(list[i] & flavors()), amplitudes().get(x, i)});
  return all;
}

} // namespace triqs_ded

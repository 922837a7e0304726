#include "configurations.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

namespace triqs_ded {
namespace {

/// What a filling gains by mixing with each other one, as if those were two levels alone. That is
/// exact for the members of a high-spin multiplet, and too much where the mixings compete.
double resonance(const Terms &terms, Bits filling, std::vector<Neighbour> &buffer) {
  double gain = 0;
  for (const auto &[bits, element, rise] : terms.neighbours(filling, 0, buffer))
    if (bits <= terms.basis().flavors())
      gain += std::sqrt(rise * rise / 4 + std::norm(element)) - std::abs(rise) / 2;
  return gain;
}

} // namespace

Configurations::Configurations(const Terms &terms, std::size_t most_baths)
    : sectors_(&terms.basis().sectors()) {
  const Structure &structure = terms.basis().structure();
  auto &[bare, mixed] = impurities_;
  bare.resize(sectors_->impurity_labels().size());
  mixed.resize(bare.size());
  std::vector<Neighbour> buffer;
  for (Bits filling = 0; filling <= terms.basis().flavors(); ++filling) {
    const int k = sectors_->impurity_label(filling);
    const double energy = terms.diagonal(filling);
    bare[k].emplace_back(energy, filling);
    mixed[k].emplace_back(energy - resonance(terms, filling, buffer), filling);
  }
  for (auto &ranking : impurities_)
    for (Fillings &fillings : ranking) std::ranges::sort(fillings);

  std::vector<int> modes(structure.n_modes() - structure.n_flavors);
  std::iota(modes.begin(), modes.end(), structure.n_flavors);
  const auto cost = [&](int mode) { return std::abs(terms.level(mode)); };
  std::ranges::stable_sort(modes, {}, cost);
  Bits vacuum = 0;
  for (const int mode : modes) vacuum |= terms.level(mode) < 0 ? bit(mode) : 0;

  // Each set of excited modes leads on to two: with the next mode added, or in place of its last.
  using Node = std::tuple<double, Bits, int>;
  std::priority_queue<Node, std::vector<Node>, std::greater<>> queue;
  queue.emplace(0.0, vacuum, 0);
  for (std::size_t n = 0; n < most_baths && !queue.empty(); ++n) {
    const auto [energy, bits, next] = queue.top();
    queue.pop();
    Label counts{};
    for (Bits rest = bits; rest != 0; rest &= rest - 1)
      ++counts[structure.cluster[std::countr_zero(rest)]];
    baths_[sectors_->label(counts)].emplace_back(energy, bits);
    if (next == count(modes)) continue;
    const Bits added = bits ^ bit(modes[next]);
    queue.emplace(energy + cost(modes[next]), added, next + 1);
    if (next > 0)
      queue.emplace(energy + cost(modes[next]) - cost(modes[next - 1]),
                    added ^ bit(modes[next - 1]), next + 1);
  }
}

Configurations::Fillings Configurations::lowest_by(const std::vector<Fillings> &impurities,
                                                   const Label &label, std::size_t most) const {
  Fillings found;
  for (int k = 0; k < count(impurities); ++k) {
    const auto baths =
        baths_.find(sectors_->label(combined(label, -1, sectors_->impurity_labels()[k])));
    if (baths == baths_.end()) continue;
    // The pair (i, j) has (i + 1) (j + 1) - 1 lower ones.
    for (std::size_t i = 0; i < impurities[k].size(); ++i)
      for (std::size_t j = 0; j < std::min(baths->second.size(), most / (i + 1)); ++j)
        found.emplace_back(impurities[k][i].first + baths->second[j].first,
                           impurities[k][i].second | baths->second[j].second);
  }
  if (found.size() > most) {
    std::ranges::nth_element(found, found.begin() + most);
    found.resize(most);
  }
  return found;
}

std::vector<Bits> Configurations::lowest(const Label &label, std::size_t most) const {
  std::vector<Bits> determinants;
  for (const auto &ranking : impurities_)
    for (const auto &[energy, bits] : lowest_by(ranking, label, most)) determinants.push_back(bits);
  std::ranges::sort(determinants);
  determinants.erase(std::unique(determinants.begin(), determinants.end()), determinants.end());
  return determinants;
}

} // namespace triqs_ded

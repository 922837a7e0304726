#include "sectors.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <stdexcept>

namespace triqs_ded {

int particles(const Label &label) { return std::accumulate(label.begin(), label.end(), 0); }

Label combined(Label a, int factor, const Label &b) {
  for (int c = 0; c < max_flavors; ++c) a[c] = static_cast<std::int16_t>(a[c] + factor * b[c]);
  return a;
}

Sectors::Sectors(const Structure &structure, std::vector<Label> moves) {
  const auto &cluster = structure.cluster;
  structure.for_each_term([&](int a, int b, int c, int d) {
    Label &move = moves.emplace_back();
    for (const int created : {a, b}) ++move[cluster[created]];
    for (const int destroyed : {c, d}) --move[cluster[destroyed]];
  });
  // Euclid's algorithm brings the moves to echelon form, from the last cluster down.
  for (int pivot = structure.n_clusters() - 1; pivot >= 0; --pivot) {
    Label row{};
    for (Label &move : moves)
      while (move[pivot] != 0) {
        row = combined(row, -row[pivot] / move[pivot], move);
        std::swap(row, move);
      }
    if (row[pivot] != 0) echelon_.push_back({pivot, combined({}, row[pivot] > 0 ? 1 : -1, row)});
  }
  for (const auto &equal : structure.equal_channels)
    for (const Channel &channel : equal)
      for (const int a : channel)
        if (shifted({}, cluster[a], 1) != shifted({}, cluster[channel[0]], 1))
          throw std::invalid_argument("the flavors of a channel must have equal conserved numbers");
  for (const auto &permutation : structure.permutations) {
    auto &image = cluster_permutations_.emplace_back(structure.n_clusters());
    for (int a = 0; a < structure.n_flavors; ++a) image[cluster[a]] = cluster[permutation[a]];
  }
  std::map<Label, int> places;
  for (unsigned bits = 0; bits < 1U << structure.n_flavors; ++bits) {
    Label counts{};
    for (int a = 0; a < structure.n_flavors; ++a)
      if ((bits >> a & 1U) != 0) ++counts[cluster[a]];
    const auto [place, is_new] = places.try_emplace(label(counts), count(places));
    if (is_new) impurity_labels_.push_back(place->first);
    impurity_label_.push_back(place->second);
  }
}

Label Sectors::label(Label counts) const {
  for (const auto &[pivot, move] : echelon_) {
    const int n = counts[pivot], step = move[pivot];
    counts = combined(counts, n >= 0 ? -(n / step) : (step - 1 - n) / step, move);
  }
  return counts;
}

Label Sectors::image(const Label &label, int permutation) const {
  Label counts{};
  const auto &clusters = cluster_permutations_[permutation];
  for (int c = 0; c < count(clusters); ++c) counts[clusters[c]] = label[c];
  return this->label(counts);
}

Label Sectors::representative(const Label &label) const {
  Label largest = label;
  for (int g = 0; g < count(cluster_permutations_); ++g)
    largest = std::max(largest, image(label, g));
  return largest;
}

int Sectors::multiplicity(const Label &label) const {
  int unchanged = 0;
  for (int g = 0; g < count(cluster_permutations_); ++g)
    unchanged += image(label, g) == label ? 1 : 0;
  return count(cluster_permutations_) / std::max(unchanged, 1);
}

} // namespace triqs_ded

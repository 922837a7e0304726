#include "model.hpp"

#include <algorithm>
#include <numeric>
#include <set>
#include <stdexcept>

namespace triqs_ded {
namespace {

void require(bool holds, const char *message) {
  if (!holds) throw std::invalid_argument(message);
}

bool lists_each_once(std::vector<int> items, int n) {
  std::vector<int> all(n);
  std::iota(all.begin(), all.end(), 0);
  std::ranges::sort(items);
  return items == all;
}

void validate_interaction(const Structure &s) {
  const int n = s.n_flavors;
  require(count(s.interaction) == n * n * n * n, "the interaction must have four flavor indices");
  for (int i = 0; i < n * n * n * n; ++i) {
    const int a = i / (n * n * n), b = i / (n * n) % n, c = i / n % n, d = i % n;
    const Complex value = s.v(a, b, c, d);
    require(std::abs(value) < 1e50 && value == std::conj(s.v(c, d, a, b)) &&
                value == -s.v(b, a, c, d) && (s.complex || value.imag() == 0),
            "the interaction must be finite, Hermitian, antisymmetric, and real unless complex");
  }
}

void validate_symmetries(const Structure &s) {
  std::vector<int> flavors;
  for (const auto &equal : s.equal_channels) {
    require(!equal.empty() && !equal[0].empty(), "a set of channels must not be empty");
    for (const Channel &channel : equal) {
      require(channel.size() == equal[0].size(), "equal channels must have equal sizes");
      flavors.insert(flavors.end(), channel.begin(), channel.end());
    }
  }
  require(lists_each_once(flavors, s.n_flavors), "the channels must hold each flavor once");
  require(!s.permutations.empty(), "the permutations must include the identity");
  for (const auto &permutation : s.permutations) {
    require(lists_each_once(permutation, s.n_flavors), "a permutation must hold each flavor once");
    for (const auto &equal : s.equal_channels)
      for (Channel image : equal) {
        for (int &a : image) a = permutation[a];
        require(std::ranges::count(equal, image) == 1, "a permutation must keep equal channels");
      }
  }
  const std::set group(s.permutations.begin(), s.permutations.end());
  require(group.size() == s.permutations.size(), "the permutations must be a group");
  for (const auto &outer : group)
    for (auto product : group) {
      for (int &a : product) a = outer[a];
      require(group.contains(product), "the permutations must be a group");
    }
  for (const auto &[a, b] : s.pairs)
    require(0 <= a && a < b && b < s.n_flavors, "a pair must be two flavors in rising order");
}

} // namespace

int Structure::n_clusters() const { return std::ranges::max(cluster) + 1; }

double Structure::interaction_scale() const {
  double largest = 0;
  for_each_term(
      [&](int a, int b, int c, int d) { largest = std::max(largest, std::abs(v(a, b, c, d))); });
  return largest > 0 ? largest : 1;
}

void Structure::validate() const {
  require(n_flavors >= 1 && n_flavors <= max_flavors, "there must be from 1 to 16 flavors");
  require(n_modes() >= n_flavors && n_modes() <= max_modes,
          "there must be at most 64 modes, and no fewer than flavors");
  const auto flavors = std::span(cluster).first(n_flavors);
  require(std::ranges::min(cluster) == 0, "the clusters must be numbered from 0");
  for (int c = 0; c < n_clusters(); ++c)
    require(std::ranges::count(flavors, c) > 0, "each cluster must hold a flavor");
  validate_interaction(*this);
  validate_symmetries(*this);
}

void validate(const Structure &structure, OneBody one_body) {
  const int n = structure.n_modes();
  require(count(one_body) == n * n, "one_body must be a matrix over the modes");
  for (int i = 0; i < n; ++i)
    for (int j = 0; j <= i; ++j) {
      const Complex value = one_body[i * n + j];
      require(std::norm(value) < 1e100 && value == std::conj(one_body[j * n + i]) &&
                  (structure.complex || value.imag() == 0) &&
                  (value == 0.0 || structure.cluster[i] == structure.cluster[j]),
              "one_body must be finite, Hermitian, real unless complex, and zero between clusters");
    }
}

} // namespace triqs_ded

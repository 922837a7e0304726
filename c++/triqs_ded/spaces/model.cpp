#include "model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <stdexcept>
#include <string>

namespace triqs_ded {
namespace {

void require(bool holds, const std::string &message) {
  if (!holds) throw std::invalid_argument(message);
}

template <typename Visit> void for_each_element(int n, Visit visit) {
  for (int i = 0; i < n * n * n * n; ++i) visit(i / (n * n * n), i / (n * n) % n, i / n % n, i % n);
}

/// For each site, the lowest site that hopping joins it to.
std::vector<int> clusters(const Structure &structure) {
  std::vector<int> root(structure.n_sites);
  std::iota(root.begin(), root.end(), 0);
  for (const auto &[i, j] : structure.links) {
    const int kept = std::min(root[i], root[j]), joined = std::max(root[i], root[j]);
    std::ranges::replace(root, joined, kept);
  }
  return root;
}

} // namespace

void Structure::validate() const {
  require(n_orbitals >= 1 && n_orbitals <= max_orbitals,
          "n_orbitals must lie between 1 and " + std::to_string(max_orbitals));
  require(n_sites >= n_orbitals && n_sites <= max_sites,
          "n_sites must lie between n_orbitals and " + std::to_string(max_sites));
  std::set<std::pair<int, int>> seen;
  for (const auto &[i, j] : links)
    require(0 <= i && i < j && j < n_sites && seen.emplace(i, j).second,
            "each link must be a new pair of sites (i, j) with 0 <= i < j < n_sites");
  const int n_elements = n_orbitals * n_orbitals * n_orbitals * n_orbitals;
  for (const auto &tensor : interaction) {
    require(std::cmp_equal(tensor.size(), n_elements), "an interaction tensor has the wrong size");
    for_each_element(n_orbitals, [&](int a, int b, int c, int d) {
      const double value = tensor[index(a, b, c, d)];
      require(std::isfinite(value) && value == tensor[index(c, d, a, b)],
              "the interaction must be finite and Hermitian");
    });
  }
  if (equal_spins)
    for_each_element(n_orbitals, [&](int a, int b, int c, int d) {
      require(opposite_spin(a, b, c, d) == opposite_spin(b, a, d, c),
              "equal_spins needs an interaction that treats the spins alike");
    });
}

std::vector<int> parity_charges(const Structure &structure) {
  const int n = structure.n_orbitals;
  const std::vector<int> root = clusters(structure);
  std::vector<int> charge(structure.n_sites, 0);
  std::set<int> generated{0};
  int bit = 1;
  // Even masks leave orbital 0 out: a parity and its complement differ by the total parity.
  for (int mask = 2; mask < 1 << n; mask += 2) {
    const auto counted = [&](int site) { return root[site] < n && (mask >> root[site] & 1) != 0; };
    bool conserved = !generated.contains(mask);
    for (int a = 0; a < n; ++a) conserved = conserved && counted(a) == ((mask >> a & 1) != 0);
    if (!conserved) continue;
    for_each_element(n, [&](int a, int b, int c, int d) {
      const bool odd = (counted(a) != counted(b)) != (counted(c) != counted(d));
      for (const auto &tensor : structure.interaction)
        if (odd && tensor[structure.index(a, b, c, d)] != 0) conserved = false;
    });
    if (!conserved) continue;
    for (const int known : std::set<int>(generated)) generated.insert(known ^ mask);
    for (int site = 0; site < structure.n_sites; ++site) charge[site] |= counted(site) ? bit : 0;
    bit *= 2;
  }
  return charge;
}

} // namespace triqs_ded

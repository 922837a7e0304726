#include "spin_model.hpp"

#include <algorithm>
#include <numeric>
#include <set>
#include <stdexcept>

namespace triqs_ded {
namespace {

void require(bool holds, const char *message) {
  if (!holds) throw std::invalid_argument(message);
}

template <typename Visit> void for_each_element(int n, Visit visit) {
  for (int i = 0; i < n * n * n * n; ++i) visit(i / (n * n * n), i / (n * n) % n, i / n % n, i % n);
}

/// For each site, the lowest site that hopping joins it to.
std::vector<int> clusters(const SpinModel &model) {
  std::vector<int> root(model.n_sites);
  std::iota(root.begin(), root.end(), 0);
  for (const auto &[i, j] : model.links) {
    const int kept = std::min(root[i], root[j]), joined = std::max(root[i], root[j]);
    std::ranges::replace(root, joined, kept);
  }
  return root;
}

} // namespace

SpinModel::SpinModel(const Structure &structure, const std::vector<std::array<int, 2>> &joined)
    : n_orbitals(structure.n_flavors / 2), n_sites(structure.n_modes() / 2) {
  require(!structure.complex && structure.n_flavors % 2 == 0 && structure.n_modes() % 2 == 0 &&
              n_sites <= max_sites,
          "a model in the product basis must be real, and have at most 16 sites with both spins");
  std::vector<int> spin_of(structure.n_modes()), site_of = spin_of;
  for (int site = 0; site < n_sites; ++site) {
    spin_of[mode(down, site)] = down;
    site_of[mode(up, site)] = site_of[mode(down, site)] = site;
  }
  const char *const mixing = "a model in the product basis must conserve the spins";
  for (int i = 0; i < structure.n_modes(); ++i)
    for (int j = 0; j < i; ++j)
      require(structure.cluster[i] != structure.cluster[j] || spin_of[i] == spin_of[j], mixing);
  structure.for_each_term([&](int a, int b, int c, int d) {
    require(spin_of[a] + spin_of[b] == spin_of[c] + spin_of[d], mixing);
  });
  std::set<std::pair<int, int>> distinct;
  for (const auto &[i, j] : joined) {
    require(0 <= i && i < j && j < structure.n_modes() &&
                structure.cluster[i] == structure.cluster[j],
            "each link must be two modes of one cluster, in rising order");
    distinct.emplace(site_of[i], site_of[j]);
  }
  links.assign(distinct.begin(), distinct.end());
  const int n = n_orbitals;
  for_each_element(n, [&](int a, int b, int c, int d) {
    interaction[up].push_back(structure.v(a, b, c, d).real() / 2);
    interaction[down].push_back(structure.v(n + a, n + b, n + c, n + d).real() / 2);
    interaction[2].push_back(structure.v(a, n + b, c, n + d).real());
  });
}

std::vector<int> parity_charges(const SpinModel &model) {
  const int n = model.n_orbitals;
  const std::vector<int> root = clusters(model);
  std::vector<int> charge(model.n_sites, 0);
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
      for (const auto &tensor : model.interaction)
        if (odd && tensor[model.index(a, b, c, d)] != 0) conserved = false;
    });
    if (!conserved) continue;
    for (const int known : std::set<int>(generated)) generated.insert(known ^ mask);
    for (int site = 0; site < model.n_sites; ++site) charge[site] |= counted(site) ? bit : 0;
    bit *= 2;
  }
  return charge;
}

} // namespace triqs_ded

#include "product_space.hpp"

#include "mean_field.hpp"
#include "symmetric_hamiltonian.hpp"

#include <algorithm>
#include <stdexcept>

namespace triqs_ded {
namespace {

/// Every move of one or two particles that keeps their spins and the parities.
std::vector<Label> parity_keeping_moves(const Structure &structure, const HilbertSpace &hilbert) {
  const int n = hilbert.model().n_orbitals;
  std::vector<std::pair<Label, int>> singles{{}};
  for (const int first : {0, n})
    for (int a = 1; a < n; ++a) {
      Label move{};
      ++move[structure.cluster[first + a]];
      --move[structure.cluster[first]];
      singles.emplace_back(move, hilbert.charge(a) ^ hilbert.charge(0));
    }
  // Four moves from orbital 0 make up any move of two particles.
  std::vector<std::pair<Label, int>> doubles;
  for (const auto &[a, charge_a] : singles)
    for (const auto &[b, charge_b] : singles)
      doubles.emplace_back(combined(a, 1, b), charge_a ^ charge_b);
  std::vector<Label> moves;
  for (const auto &[a, charge_a] : doubles)
    for (const auto &[b, charge_b] : doubles)
      if (charge_a == charge_b) moves.push_back(combined(a, -1, b));
  return moves;
}

} // namespace

ProductBasis::ProductBasis(Structure shared, const std::vector<std::array<int, 2>> &links)
    : structure(validated(std::move(shared))), hilbert(SpinModel(structure, links)),
      sectors(structure, parity_keeping_moves(structure, hilbert)) {}

const Sector &ProductBasis::sector(const Label &label) const {
  const int n = hilbert.model().n_orbitals;
  Filling filling{};
  Label rest = label;
  for (int a = 0; a < 2 * n; ++a) {
    const int in_cluster = std::exchange(rest[structure.cluster[a]], 0);
    filling.particles[a / n] += in_cluster;
    if (in_cluster % 2 != 0) filling.parity ^= hilbert.charge(a % n);
  }
  return hilbert.sector(filling);
}

ProductSpace::ProductSpace(const ProductBasis &basis, OneBody one_body, double tolerance)
    : WholeSpace(tolerance), basis_(&basis) {
  const SpinModel &model = basis.hilbert.model();
  const int n = model.n_sites;
  for (const int spin : {up, down})
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j) {
        const double value = one_body[model.mode(spin, i) * 2 * n + model.mode(spin, j)].real();
        if (i < j && value != 0 && !std::ranges::binary_search(model.links, std::pair(i, j)))
          throw std::invalid_argument("one_body must be zero off the links");
        by_spin_[spin].push_back(value);
      }
}

bool ProductSpace::seek_singlet(const Label &label) {
  const Sector &sector = basis_->sector(label);
  auto [state, gains] = mean_field(basis_->hilbert, sector, matrices()[up]);
  auto h = std::make_unique<SymmetricHamiltonian>(basis_->hilbert, sector, matrices());
  Vector guess = h->folded(state);
  confine(label, std::move(h), std::move(guess));
  return gains;
}

std::unique_ptr<Operator> ProductSpace::hamiltonian(const Label &label) {
  const Sector &sector = basis_->sector(label);
  if (sector.dimension == 0) return nullptr;
  return std::make_unique<Hamiltonian>(basis_->hilbert, sector, matrices());
}

Vector ProductSpace::interact(const Label &label, const Vector &x) {
  auto found = interactions_.find(label);
  if (found == interactions_.end())
    found = interactions_
                .emplace(label, Hamiltonian::interaction(basis_->hilbert, basis_->sector(label)))
                .first;
  return found->second * x;
}

Vector ProductSpace::apply(const Ladder &ladder, const Label &from, const Vector &x) {
  const int n = basis_->hilbert.model().n_orbitals;
  return basis_->hilbert.apply({ladder.flavor / n, ladder.flavor % n, ladder.creates},
                               basis_->sector(from), x);
}

std::vector<Component> ProductSpace::components_of(const Label &label, const Vector &x) {
  const HilbertSpace &hilbert = basis_->hilbert;
  const int n = hilbert.model().n_orbitals;
  const unsigned impurity = (1U << n) - 1;
  std::vector<Component> all;
  for (const Tile &tile : basis_->sector(label).tiles) {
    const auto &ups = hilbert.block(tile, up).states, &downs = hilbert.block(tile, down).states;
    for (int i = 0; i < tile.rows; ++i)
      for (int j = 0; j < tile.columns; ++j)
        all.push_back({(ups[i] >> n << max_sites) | (downs[j] >> n),
                       (ups[i] & impurity) | (downs[j] & impurity) << n, x[tile.row(i) + j]});
  }
  return all;
}

} // namespace triqs_ded

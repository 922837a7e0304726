#include "hilbert_space.hpp"

#include <algorithm>

namespace triqs_ded {
namespace {

/// The sum over b and d of U[a][b][c][d] d+_b d_d, without the density-density terms.
BlockMap partner(const SpinModel &model, const SpinBlock &block, int a, int c) {
  const int n = model.n_orbitals;
  BlockMap sum;
  for (int b = 0; b < n; ++b)
    for (int d = 0; d < n; ++d) {
      const double value = model.opposite_spin(a, b, c, d);
      const BlockMap &transfer = block.transfer[b * n + d];
      if (value == 0 || (a == c && b == d) || transfer.target < 0) continue;
      sum.target = transfer.target;
      for (const Element &e : transfer.elements)
        sum.elements.push_back({e.to, e.from, value * e.value});
    }
  return sum;
}

int find_tile(const Sector &sector, const std::array<int, 2> &block) {
  return static_cast<int>(std::ranges::find(sector.tiles, block, &Tile::block) -
                          sector.tiles.begin());
}

} // namespace

std::vector<std::ptrdiff_t> Sector::positions() const {
  std::vector<std::ptrdiff_t> all;
  all.reserve(dimension);
  for (const Tile &tile : tiles)
    for (int i = 0; i < tile.rows; ++i)
      for (int j = 0; j < tile.columns; ++j) all.push_back(tile.row(i) + j);
  return all;
}

HilbertSpace::HilbertSpace(SpinModel model)
    : model_(std::move(model)), charges_(parity_charges(model_)),
      bases_{SpinBasis(model_, charges_, up), SpinBasis(model_, charges_, down)} {
  const int n = model_.n_orbitals;
  partners_.resize(bases_[down].index(model_.n_sites + 1, 0));
  for (int block = 0; block < count(partners_); ++block)
    for (int ac = 0; ac < n * n; ++ac)
      partners_[block].push_back(partner(model_, bases_[down][block], ac / n, ac % n));
}

Sector HilbertSpace::build_sector(const Filling &filling) const {
  Sector sector{filling, {}, {}};
  for (const int particles : filling.particles)
    if (particles < 0 || particles > model_.n_sites) return sector;
  for (int parity = 0; parity < n_parities(); ++parity) {
    const std::array block{bases_[up].index(filling.particles[up], parity),
                           bases_[down].index(filling.particles[down], parity ^ filling.parity)};
    const int rows = count(bases_[up][block[up]].states);
    const int columns = count(bases_[down][block[down]].states);
    if (rows == 0 || columns == 0) continue;
    sector.tiles.push_back(
        {block, rows, columns, padded(columns), static_cast<std::ptrdiff_t>(sector.storage)});
    sector.dimension += rows * columns;
    sector.storage = sector.tiles.back().row(rows);
  }
  for (int from = 0; from < count(sector.tiles); ++from) {
    const Tile &tile = sector.tiles[from];
    const auto &transfers = block(tile, up).transfer;
    for (int ac = 0; ac < count(transfers); ++ac) {
      const BlockMap &rows = transfers[ac], &columns = partners_[tile.block[down]][ac];
      if (rows.target >= 0 && columns.target >= 0)
        sector.couplings.push_back(
            {find_tile(sector, {rows.target, columns.target}), from, &rows, &columns});
    }
  }
  return sector;
}

const Sector &HilbertSpace::sector(const Filling &filling) const {
  const std::scoped_lock lock(mutex_);
  auto found = sectors_.find(filling);
  if (found == sectors_.end()) found = sectors_.emplace(filling, build_sector(filling)).first;
  return found->second;
}

const Sector &HilbertSpace::target(const Sector &from, const SpinLadder &ladder) const {
  Filling filling = from.filling;
  filling.particles[ladder.spin] += ladder.creates ? 1 : -1;
  filling.parity ^= charges_[ladder.orbital];
  return sector(filling);
}

Vector HilbertSpace::apply(const SpinLadder &ladder, const Sector &from, const Vector &x) const {
  const Sector &to = target(from, ladder);
  Vector y(to.storage);
  for (const Tile &source : from.tiles) {
    const SpinBlock &states = block(source, ladder.spin);
    const BlockMap &map = (ladder.creates ? states.create : states.annihilate)[ladder.orbital];
    if (map.target < 0) continue;
    auto blocks = source.block;
    blocks[ladder.spin] = map.target;
    const Tile &image = to.tiles[find_tile(to, blocks)];
    if (ladder.spin == up)
      for (const Element &e : map.elements)
        kernels().axpy(e.value, &x[source.row(e.from)], &y[image.row(e.to)], source.stride);
    else
      for (int i = 0; i < source.rows; ++i)
        for (const Element &e : map.elements)
          y[image.row(i) + e.to] = e.value * x[source.row(i) + e.from];
  }
  return y;
}

} // namespace triqs_ded

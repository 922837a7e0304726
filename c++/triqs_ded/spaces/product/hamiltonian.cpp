#include "hamiltonian.hpp"

#include <triqs_ded/linalg/cancel.hpp>

#include <algorithm>
#include <bit>

namespace triqs_ded {
namespace {

std::vector<double> hopping_values(const SpinBlock &block, const double *h) {
  std::vector<double> values = block.factor;
  for (int k = 0; k < count(values); ++k)
    if (block.parameter[k] >= 0) values[k] *= h[block.parameter[k]];
  return values;
}

std::vector<double> diagonal_values(const SpinBlock &block, const double *h, std::ptrdiff_t sites) {
  std::vector<double> values = block.interaction_diagonal;
  for (int i = 0; i < count(values); ++i)
    for (unsigned rest = block.states[i]; rest != 0; rest &= rest - 1)
      values[i] += h[std::countr_zero(rest) * (sites + 1)];
  return values;
}

double density_interaction(const SpinModel &model, unsigned ups, unsigned downs) {
  double sum = 0;
  for (; ups != 0; ups &= ups - 1)
    for (unsigned rest = downs; rest != 0; rest &= rest - 1) {
      const int a = std::countr_zero(ups), b = std::countr_zero(rest);
      sum += model.opposite_spin(a, b, a, b);
    }
  return sum;
}

/// Several rows at a time share the loads of each column element.
template <int Rows>
void add_coupled_rows(const Element *rows, const BlockMap &columns, const Tile &from,
                      const Tile &to, const Vector &x, Vector &y) {
  std::array<const double *, Rows> source{};
  std::array<double *, Rows> image{};
  std::array<double, Rows> sign{};
  for (int r = 0; r < Rows; ++r) {
    source[r] = &x[from.row(rows[r].from)];
    image[r] = &y[to.row(rows[r].to)];
    sign[r] = rows[r].value;
  }
  for (const Element e : columns.elements) {
    std::array<double, Rows> sum{};
    for (int r = 0; r < Rows; ++r) sum[r] = image[r][e.to] + sign[r] * e.value * source[r][e.from];
    for (int r = 0; r < Rows; ++r) image[r][e.to] = sum[r];
  }
}

void add_coupling(const Sector &sector, const Coupling &coupling, const Vector &x, Vector &y) {
  const Tile &to = sector.tiles[coupling.to], &from = sector.tiles[coupling.from];
  const auto &rows = coupling.rows->elements;
  int i = 0;
  for (; i + 4 <= count(rows); i += 4)
    add_coupled_rows<4>(&rows[i], *coupling.columns, from, to, x, y);
  for (; i < count(rows); ++i) add_coupled_rows<1>(&rows[i], *coupling.columns, from, to, x, y);
}

} // namespace

Hamiltonian::Hamiltonian(const HilbertSpace &space, const Sector &sector,
                         const SpinMatrices &one_body, bool symmetric)
    : space_(&space), sector_(&sector), symmetric_(symmetric) {
  const SpinModel &model = space.model();
  std::size_t widest = 0;
  for (const Tile &tile : sector.tiles) {
    const SpinBlock &ups = space.block(tile, up), &downs = space.block(tile, down);
    TileValues &values = values_.emplace_back();
    values.hopping = {hopping_values(ups, one_body[up]), hopping_values(downs, one_body[down])};
    values.row_diagonal = diagonal_values(ups, one_body[up], model.n_sites);
    const auto own = diagonal_values(downs, one_body[down], model.n_sites);
    values.column_diagonal.resize(ups.impurity_states.size() * tile.stride);
    double *row = values.column_diagonal.data();
    for (const unsigned impurity : ups.impurity_states) {
      for (int j = 0; j < tile.columns; ++j)
        row[j] =
            own[j] + density_interaction(model, impurity, downs.impurity_states[downs.kind[j]]);
      row += tile.stride;
    }
    widest = std::max<std::size_t>(widest, tile.stride);
  }
  scratch_.resize(widest * tile_strips * lanes);
}

Hamiltonian Hamiltonian::interaction(const HilbertSpace &space, const Sector &sector) {
  static constexpr std::array<double, std::size_t{max_sites} * max_sites> zeros{};
  return {space, sector, {zeros.data(), zeros.data()}};
}

void Hamiltonian::apply(const Vector &x, Vector &y) const {
  for (int t = 0; t < count(values_); ++t) {
    stop_if_cancelled();
    const Tile &tile = sector_->tiles[t];
    const TileValues &values = values_[t];
    const auto hopping = [&](int spin) {
      const SpinBlock &block = space_->block(tile, spin);
      return HoppingView{block.start.data(), block.column.data(), values.hopping[spin].data()};
    };
    const TileView view{tile.rows,
                        tile.columns,
                        tile.stride,
                        hopping(up),
                        hopping(down),
                        values.row_diagonal.data(),
                        space_->block(tile, up).kind.data(),
                        values.column_diagonal.data()};
    if (symmetric_)
      kernels().apply_symmetric_tile(view, &x[tile.offset], &y[tile.offset]);
    else
      kernels().apply_tile(view, &x[tile.offset], &y[tile.offset], scratch_.data());
  }
  for (const Coupling &coupling : sector_->couplings) add_coupling(*sector_, coupling, x, y);
}

double Hamiltonian::flops() const {
  double elements = sector_->dimension;
  for (int t = 0; t < count(values_); ++t)
    elements += 1.0 * count(values_[t].hopping[up]) * sector_->tiles[t].columns +
                1.0 * count(values_[t].hopping[down]) * sector_->tiles[t].rows;
  for (const Coupling &c : sector_->couplings)
    elements += 1.0 * count(c.rows->elements) * count(c.columns->elements);
  return 2 * elements;
}

} // namespace triqs_ded

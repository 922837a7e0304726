#include "hamiltonian.hpp"

#include <triqs_ded/linalg/cancel.hpp>

#include <algorithm>
#include <bit>
#include <limits>
#include <type_traits>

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

/// The numbers in each element of a vector: one double, or the two floats of a pair.
template <typename Real> constexpr int per_element = std::is_same_v<Real, float> ? 2 : 1;

/// Several rows at a time share the loads of each column element.
template <int Rows, typename Real>
void add_coupled_rows(const Element *rows, const BlockMap &columns, const Tile &from,
                      const Tile &to, double factor, const Real *x, Real *y) {
  constexpr int n = per_element<Real>;
  std::array<const Real *, Rows> source{};
  std::array<Real *, Rows> image{};
  std::array<Real, Rows> sign{};
  for (int r = 0; r < Rows; ++r) {
    source[r] = x + n * from.row(rows[r].from);
    image[r] = y + n * to.row(rows[r].to);
    sign[r] = rows[r].value;
  }
  for (const Element e : columns.elements) {
    const Real value = factor * e.value;
    std::array<std::array<Real, n>, Rows> sum{};
    for (int r = 0; r < Rows; ++r)
      for (int a = 0; a < n; ++a)
        sum[r][a] = image[r][n * e.to + a] + sign[r] * value * source[r][n * e.from + a];
    for (int r = 0; r < Rows; ++r)
      for (int a = 0; a < n; ++a) image[r][n * e.to + a] = sum[r][a];
  }
}

template <typename Real>
void add_couplings(const Sector &sector, double factor, const Real *x, Real *y) {
  for (const Coupling &coupling : sector.couplings) {
    const Tile &to = sector.tiles[coupling.to], &from = sector.tiles[coupling.from];
    const auto &rows = coupling.rows->elements;
    int i = 0;
    for (; i + 4 <= count(rows); i += 4)
      add_coupled_rows<4>(&rows[i], *coupling.columns, from, to, factor, x, y);
    for (; i < count(rows); ++i)
      add_coupled_rows<1>(&rows[i], *coupling.columns, from, to, factor, x, y);
  }
}

} // namespace

Hamiltonian::Hamiltonian(const HilbertSpace &space, const Sector &sector,
                         const SpinMatrices &one_body)
    : space_(&space), sector_(&sector) {
  const SpinModel &model = space.model();
  std::size_t widest = 0;
  for (const Tile &tile : sector.tiles) {
    const SpinBlock &ups = space.block(tile, up), &downs = space.block(tile, down);
    TileValues<double> &values = values_.emplace_back();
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

template <typename Real>
TileView<Real> Hamiltonian::view(const Tile &tile, const TileValues<Real> &values) const {
  const auto hopping = [&](int spin) {
    const SpinBlock &block = space_->block(tile, spin);
    return HoppingView<Real>{block.start.data(), block.column.data(), values.hopping[spin].data()};
  };
  return {tile.rows,
          tile.columns,
          tile.stride,
          hopping(up),
          hopping(down),
          values.row_diagonal.data(),
          space_->block(tile, up).kind.data(),
          values.column_diagonal.data()};
}

TileView<double> Hamiltonian::tile_view(int t) const { return view(sector_->tiles[t], values_[t]); }

void Hamiltonian::apply(const Vector &x, Vector &y) const {
  for (int t = 0; t < count(values_); ++t) {
    stop_if_cancelled();
    const Tile &tile = sector_->tiles[t];
    kernels().apply_tile(tile_view(t), &x[tile.offset], &y[tile.offset], scratch_.data());
  }
  add_couplings(*sector_, 1, x.data(), y.data());
}

class Hamiltonian::ForPairs : public PairOperator {
public:
  explicit ForPairs(const Hamiltonian &h) : h_(&h) {
    double highest = -std::numeric_limits<double>::infinity(), hopping = 0;
    origin = -highest;
    for (int t = 0; t < count(h.values_); ++t) {
      const Tile &tile = h.sector_->tiles[t];
      const TileValues<double> &values = h.values_[t];
      const auto &kind = h.space_->block(tile, up).kind;
      std::vector<std::ranges::minmax_result<double>> ranges;
      for (const double *row = values.column_diagonal.data(); count(ranges) <= kind.back();
           row += tile.stride)
        ranges.push_back(std::ranges::minmax(std::span(row, tile.columns)));
      for (int i = 0; i < tile.rows; ++i) {
        origin = std::min(origin, values.row_diagonal[i] + ranges[kind[i]].min);
        highest = std::max(highest, values.row_diagonal[i] + ranges[kind[i]].max);
      }
      for (const auto &elements : values.hopping)
        for (const double element : elements) hopping = std::max(hopping, std::abs(element));
    }
    unit = std::max(highest - origin + 4 * hopping, std::numeric_limits<double>::min());
    for (int t = 0; t < count(h.values_); ++t) values_.push_back(rounded(h.values_[t]));
  }

  void apply(const Singles &x, Singles &y) const override {
    for (int t = 0; t < count(values_); ++t) {
      stop_if_cancelled();
      const Tile &tile = h_->sector_->tiles[t];
      kernels().apply_tile_to_pair(h_->view(tile, values_[t]), &x[2 * tile.offset],
                                   &y[2 * tile.offset], h_->scratch_.data());
    }
    add_couplings(*h_->sector_, 1 / unit, x.data(), y.data());
  }

private:
  /// Rows and columns each give up their share of the origin, so that low states have small
  /// elements, and with them small rounding errors.
  [[nodiscard]] TileValues<float> rounded(const TileValues<double> &exact) const {
    TileValues<float> values;
    for (const int spin : {up, down})
      for (const double element : exact.hopping[spin])
        values.hopping[spin].push_back(element / unit);
    const double share = std::ranges::min(exact.row_diagonal);
    for (const double level : exact.row_diagonal)
      values.row_diagonal.push_back((level - share) / unit);
    for (const double level : exact.column_diagonal)
      values.column_diagonal.insert(values.column_diagonal.end(), 2,
                                    (level + share - origin) / unit);
    return values;
  }

  const Hamiltonian *h_;
  std::vector<TileValues<float>> values_;
};

std::unique_ptr<PairOperator> Hamiltonian::for_pairs() const {
  return std::make_unique<ForPairs>(*this);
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

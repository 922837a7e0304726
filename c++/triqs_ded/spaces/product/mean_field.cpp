#include "mean_field.hpp"

#include <triqs_ded/linalg/dense.hpp>

#include <algorithm>
#include <bit>
#include <numeric>

namespace triqs_ded {

MeanField mean_field(const HilbertSpace &space, const Sector &sector, const double *one_body) {
  const int n = space.model().n_sites, filled = sector.filling.particles[up];
  Matrix h(n, n);
  for (int i = 0; i < n; ++i) std::copy_n(one_body + std::ptrdiff_t{i} * n, n, h[i]);
  h[0][0] += space.model().opposite_spin(0, 0, 0, 0) / 2;
  const Eigensystem levels = diagonalize_dense(h);
  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int k) { return levels.values[k]; });

  // Each minor expands along its last row into minors of states with one particle fewer.
  std::vector<double> minor(std::size_t{1} << n);
  minor[0] = 1;
  for (unsigned state = 1; state < minor.size(); ++state) {
    if (std::popcount(state) > filled) continue;
    const double *orbital = levels.vectors[order[std::popcount(state) - 1]];
    double sign = 1;
    for (unsigned rest = state; rest != 0; rest &= rest - 1, sign = -sign)
      minor[state] += sign * orbital[std::countr_zero(rest)] * minor[state ^ (rest & -rest)];
  }

  const Tile &tile = sector.tiles.front();
  const auto &states = space.block(tile, up).states;
  Vector product(sector.storage);
  for (int i = 0; i < tile.rows; ++i)
    for (int j = 0; j < tile.columns; ++j)
      product[tile.row(i) + j] = minor[states[i]] * minor[states[j]];
  const bool gains = filled == 0 || (filled < n && levels.values[order[filled]] <
                                                       -levels.values[order[filled - 1]]);
  return {std::move(product), gains};
}

} // namespace triqs_ded

// H x in the product basis.
#pragma once

#include "packs.hpp"

namespace triqs_ded {
namespace {

// y = x T_down for `Strips` groups of `width` rows. The rows are transposed into the scratch
// space, so that the lanes run across up states and the sparse product needs no gathers.
template <typename Real, ptrdiff_t Strips, bool Full>
void hop_down(const TileView<Real> &tile, ptrdiff_t some, const Pack *x, Pack *y, Pack *scratch) {
  const ptrdiff_t rows = Full ? Strips * width : some;
  using Values = typename Packed<Real>::Type;
  const ptrdiff_t stride = tile.stride / width;
  const HoppingView<Real> down = tile.down;
  for (ptrdiff_t s = 0; s < Strips; ++s)
    for (ptrdiff_t j = 0; j < stride; ++j) {
      Pack m[width];
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i)
        m[i] = s * width + i < rows ? x[(s * width + i) * stride + j] : Pack{};
      transpose(m);
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i) scratch[(j * width + i) * Strips + s] = m[i];
    }
  for (ptrdiff_t j = 0; j < stride; ++j) {
    Values sum[width][Strips] = {};
    const auto add = [&](ptrdiff_t i, ptrdiff_t k) __attribute__((always_inline)) {
      const Pack *source = scratch + down.column[k] * Strips;
#pragma GCC unroll 2
      for (ptrdiff_t s = 0; s < Strips; ++s) sum[i][s] += down.value[k] * (Values)source[s];
    };
    const int *const start = down.start + j * width;
    const ptrdiff_t columns = tile.columns - j * width;
    // Most neighbouring columns have equally many elements, and one loop serves them all.
    const ptrdiff_t length = columns >= width ? start[1] - start[0] : 0;
    bool alike = columns >= width;
#pragma GCC unroll 8
    for (ptrdiff_t i = 2; i <= width; ++i) alike = alike && start[i] == start[0] + i * length;
    if (alike) {
      for (ptrdiff_t k = start[0], end = start[1]; k < end; ++k) {
#pragma GCC unroll 8
        for (ptrdiff_t i = 0; i < width; ++i) add(i, k + i * length);
      }
    } else {
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i)
        if (i < columns)
          for (ptrdiff_t k = start[i], end = start[i + 1]; k < end; ++k) add(i, k);
    }
#pragma GCC unroll 2
    for (ptrdiff_t s = 0; s < Strips; ++s) {
      Pack m[width];
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i) m[i] = (Pack)sum[i][s];
      transpose(m);
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i)
        if (s * width + i < rows) y[(s * width + i) * stride + j] = m[i];
    }
  }
}

// y += (T_up + diagonal) x for `Count` packs of columns and the rows first ... last - 1.
// With `Half`, y = (T_up + diagonal / 2) x. In both cases y begins at row `first`.
template <typename Real, int Count, bool Half>
void hop_up(const TileView<Real> &tile, ptrdiff_t first, ptrdiff_t last, const Pack *x, Pack *y,
            const Pack *diagonal) {
  using Values = typename Packed<Real>::Type;
  const ptrdiff_t stride = tile.stride / width;
  const HoppingView<Real> up = tile.up;
  for (ptrdiff_t i = first; i < last; ++i) {
    Values sum[Count];
    const Pack *own = diagonal + tile.row_kind[i] * stride;
    const Real level = tile.row_diagonal[i];
#pragma GCC unroll 9
    for (int j = 0; j < Count; ++j) {
      const Values product = ((Values)own[j] + level) * (Values)x[i * stride + j];
      sum[j] = Half ? product / 2 : (Values)y[(i - first) * stride + j] + product;
    }
    for (int k = up.start[i], end = up.start[i + 1]; k < end; ++k) {
      const Pack *source = x + up.column[k] * stride;
#pragma GCC unroll 9
      for (int j = 0; j < Count; ++j) sum[j] += up.value[k] * (Values)source[j];
    }
#pragma GCC unroll 9
    for (int j = 0; j < Count; ++j) y[(i - first) * stride + j] = (Pack)sum[j];
  }
}

template <typename Real, bool Half>
void hop_up_rows(const TileView<Real> &tile, ptrdiff_t first, ptrdiff_t last, const Pack *x,
                 Pack *y) {
  static constexpr decltype(&hop_up<Real, 1, Half>) by_count[] = {
      hop_up<Real, 1, Half>, hop_up<Real, 2, Half>, hop_up<Real, 3, Half>,
      hop_up<Real, 4, Half>, hop_up<Real, 5, Half>, hop_up<Real, 6, Half>,
      hop_up<Real, 7, Half>, hop_up<Real, 8, Half>, hop_up<Real, 9, Half>};
  for (ptrdiff_t j = 0, stride = tile.stride / width; j < stride;) {
    const ptrdiff_t count = stride - j > 9 ? 8 : stride - j;
    by_count[count - 1](tile, first, last, x + j, y + j,
                        reinterpret_cast<const Pack *>(tile.column_diagonal) + j);
    j += count;
  }
}

template <typename Real>
void apply_tile(const TileView<Real> &tile, const Real *x, Real *y, double *scratch) {
  const Pack *const in = reinterpret_cast<const Pack *>(x);
  Pack *const out = reinterpret_cast<Pack *>(y);
  const ptrdiff_t stride = tile.stride / width;
  // Both spins are applied to a few rows at a time, while those are in the first-level cache.
  for (ptrdiff_t i = 0; i < tile.rows; i += tile_strips * width) {
    const ptrdiff_t rest = tile.rows - i;
    const ptrdiff_t rows = rest < tile_strips * width ? rest : tile_strips * width;
    const auto hop = rows == tile_strips * width ? hop_down<Real, tile_strips, true>
                     : rows > width              ? hop_down<Real, tile_strips, false>
                                                 : hop_down<Real, 1, false>;
    hop(tile, rows, in + i * stride, out + i * stride, packs(scratch));
    hop_up_rows<Real, false>(tile, i, i + rows, in, out + i * stride);
  }
}

constexpr double root_two = 1.4142135623730951;
constexpr ptrdiff_t per_block = lanes / width;

// Where the square of `width` rows at (a, b) begins in a folded matrix. Its rows are `per_block`
// packs apart.
ptrdiff_t folded_place(ptrdiff_t a, ptrdiff_t b) {
  const ptrdiff_t row = a / per_block, block = row * (row + 1) / 2 + b / per_block;
  return (block * lanes + a % per_block * width) * per_block + b % per_block;
}

void unfold(const Pack *x, ptrdiff_t stride, Pack *whole) {
  for (ptrdiff_t a = 0; a < stride; ++a)
    for (ptrdiff_t b = 0; b / per_block <= a / per_block; ++b) {
      const bool below = b / per_block < a / per_block;
      const double factor = below ? 1 / root_two : 1;
      const Pack *const source = x + folded_place(a, b);
      Pack m[width];
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i)
        whole[(a * width + i) * stride + b] = m[i] = factor * source[i * per_block];
      if (!below) continue;
      transpose(m);
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i) whole[(b * width + i) * stride + a] = m[i];
    }
}

// H x is the part of the up spin plus its transpose. That part is made a strip of rows at a time,
// and each of its squares either starts or completes a square of y.
void apply_symmetric_tile(const TileView<double> &tile, const double *x, double *y,
                          double *scratch) {
  const ptrdiff_t stride = tile.stride / width;
  Pack *const strip = packs(scratch), *const whole = strip + lanes * stride;
  unfold(packs(x), stride, whole);
  for (ptrdiff_t first = 0; first < tile.rows; first += lanes) {
    const ptrdiff_t rows = tile.rows - first < lanes ? tile.rows - first : lanes;
    hop_up_rows<double, true>(tile, first, first + rows, whole, strip);
    for (ptrdiff_t k = rows * stride; k < lanes * stride; ++k) strip[k] = Pack{};
    const ptrdiff_t top = first / width;
    for (ptrdiff_t b = top; b < stride; ++b)
      for (ptrdiff_t a = 0; a < per_block; ++a) {
        Pack m[width], *const image = packs(y) + folded_place(b, top + a);
#pragma GCC unroll 8
        for (ptrdiff_t i = 0; i < width; ++i) m[i] = strip[(a * width + i) * stride + b];
        transpose(m);
#pragma GCC unroll 8
        for (ptrdiff_t i = 0; i < width; ++i) image[i * per_block] = m[i];
      }
    for (ptrdiff_t b = 0; b < top + per_block; ++b)
      for (ptrdiff_t a = 0; a < per_block; ++a) {
        const double factor = b < top ? root_two : 1;
        Pack *const image = packs(y) + folded_place(top + a, b);
#pragma GCC unroll 8
        for (ptrdiff_t i = 0; i < width; ++i)
          image[i * per_block] =
              factor * (image[i * per_block] + strip[(a * width + i) * stride + b]);
      }
  }
}

} // namespace
} // namespace triqs_ded

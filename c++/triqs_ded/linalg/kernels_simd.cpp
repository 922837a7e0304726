// Compiled once for each instruction set. It uses no library code: the linker would be free to
// give the whole program the copy of an inline function that was built with the widest set.
#include "kernels.hpp"

namespace triqs_ded {
namespace {

using std::ptrdiff_t;
using std::size_t;

constexpr ptrdiff_t width = TRIQS_DED_WIDTH;
using Pack = double __attribute__((vector_size(width * sizeof(double)), may_alias));
using Mask = long long __attribute__((vector_size(width * sizeof(double))));

const Pack *packs(const double *x) { return reinterpret_cast<const Pack *>(x); }
Pack *packs(double *x) { return reinterpret_cast<Pack *>(x); }

double total(Pack x) {
  double sum = 0;
  for (int i = 0; i < width; ++i) sum += x[i];
  return sum;
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, Mask{__VA_ARGS__})
#endif

// One stage of a transposition: swaps the off-diagonal blocks of size `Step`.
#define SWAP_BLOCKS(Step, Low, High)                                                               \
  _Pragma("GCC unroll 8") for (int i = 0; i < width; ++i) {                                        \
    if ((i & (Step)) != 0) continue;                                                               \
    const Pack a = m[i], b = m[i + (Step)];                                                        \
    m[i] = Low;                                                                                    \
    m[i + (Step)] = High;                                                                          \
  }

[[gnu::always_inline]] inline void transpose(Pack *m) {
#if TRIQS_DED_WIDTH == 8
  SWAP_BLOCKS(1, SHUFFLE(a, b, 0, 8, 2, 10, 4, 12, 6, 14), SHUFFLE(a, b, 1, 9, 3, 11, 5, 13, 7, 15))
  SWAP_BLOCKS(2, SHUFFLE(a, b, 0, 1, 8, 9, 4, 5, 12, 13), SHUFFLE(a, b, 2, 3, 10, 11, 6, 7, 14, 15))
  SWAP_BLOCKS(4, SHUFFLE(a, b, 0, 1, 2, 3, 8, 9, 10, 11), SHUFFLE(a, b, 4, 5, 6, 7, 12, 13, 14, 15))
#elif TRIQS_DED_WIDTH == 4
  SWAP_BLOCKS(1, SHUFFLE(a, b, 0, 4, 2, 6), SHUFFLE(a, b, 1, 5, 3, 7))
  SWAP_BLOCKS(2, SHUFFLE(a, b, 0, 1, 4, 5), SHUFFLE(a, b, 2, 3, 6, 7))
#else
  SWAP_BLOCKS(1, SHUFFLE(a, b, 0, 2), SHUFFLE(a, b, 1, 3))
#endif
}

// y = x T_down for `Strips` groups of `width` rows. The rows are transposed into the scratch
// space, so that the lanes run across up states and the sparse product needs no gathers.
template <ptrdiff_t Strips>
void hop_down(const TileView &tile, ptrdiff_t rows, const Pack *x, Pack *y, Pack *scratch) {
  const ptrdiff_t stride = tile.stride / width;
  const HoppingView down = tile.down;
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
    Pack block[Strips][width];
    for (ptrdiff_t i = 0; i < width; ++i) {
      Pack sum[Strips] = {};
      const ptrdiff_t column = j * width + i;
      if (column < tile.columns)
        for (int k = down.start[column], end = down.start[column + 1]; k < end; ++k) {
          const Pack *source = scratch + down.column[k] * Strips;
#pragma GCC unroll 3
          for (ptrdiff_t s = 0; s < Strips; ++s) sum[s] += down.value[k] * source[s];
        }
#pragma GCC unroll 3
      for (ptrdiff_t s = 0; s < Strips; ++s) block[s][i] = sum[s];
    }
    for (ptrdiff_t s = 0; s < Strips; ++s) {
      Pack m[width];
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i) m[i] = block[s][i];
      transpose(m);
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i)
        if (s * width + i < rows) y[(s * width + i) * stride + j] = m[i];
    }
  }
}

// y += (T_up + diagonal) x for `Count` packs of columns and the rows first ... last - 1.
// With `Half`, y = (T_up + diagonal / 2) x.
template <int Count, bool Half>
void hop_up(const TileView &tile, ptrdiff_t first, ptrdiff_t last, const Pack *x, Pack *y,
            const Pack *diagonal) {
  const ptrdiff_t stride = tile.stride / width;
  const HoppingView up = tile.up;
  for (ptrdiff_t i = first; i < last; ++i) {
    Pack sum[Count];
    const Pack *own = diagonal + tile.row_kind[i] * stride;
    const double level = tile.row_diagonal[i];
#pragma GCC unroll 9
    for (int j = 0; j < Count; ++j) {
      const Pack product = (own[j] + level) * x[i * stride + j];
      sum[j] = Half ? 0.5 * product : y[i * stride + j] + product;
    }
    for (int k = up.start[i], end = up.start[i + 1]; k < end; ++k) {
      const Pack *source = x + up.column[k] * stride;
#pragma GCC unroll 9
      for (int j = 0; j < Count; ++j) sum[j] += up.value[k] * source[j];
    }
#pragma GCC unroll 9
    for (int j = 0; j < Count; ++j) y[i * stride + j] = sum[j];
  }
}

template <bool Half>
void hop_up_rows(const TileView &tile, ptrdiff_t first, ptrdiff_t last, const Pack *x, Pack *y) {
  static constexpr decltype(&hop_up<1, Half>) by_count[] = {
      hop_up<1, Half>, hop_up<2, Half>, hop_up<3, Half>, hop_up<4, Half>, hop_up<5, Half>,
      hop_up<6, Half>, hop_up<7, Half>, hop_up<8, Half>, hop_up<9, Half>};
  for (ptrdiff_t j = 0, stride = tile.stride / width; j < stride;) {
    const ptrdiff_t count = stride - j > 9 ? 8 : stride - j;
    by_count[count - 1](tile, first, last, x + j, y + j, packs(tile.column_diagonal) + j);
    j += count;
  }
}

void apply_tile(const TileView &tile, const double *x, double *y, double *scratch) {
  const ptrdiff_t stride = tile.stride / width;
  // Both spins are applied to a few rows at a time, while those are in the first-level cache.
  for (ptrdiff_t i = 0; i < tile.rows; i += tile_strips * width) {
    const ptrdiff_t rest = tile.rows - i;
    const ptrdiff_t rows = rest < tile_strips * width ? rest : tile_strips * width;
    (rows > width ? hop_down<tile_strips> : hop_down<1>)(tile, rows, packs(x) + i * stride,
                                                         packs(y) + i * stride, packs(scratch));
    hop_up_rows<false>(tile, i, i + rows, packs(x), packs(y));
  }
}

void apply_symmetric_tile(const TileView &tile, const double *x, double *y) {
  const ptrdiff_t stride = tile.stride / width, rows = tile.rows;
  Pack *const out = packs(y);
  hop_up_rows<true>(tile, 0, rows, packs(x), out);
  for (ptrdiff_t a = 0; a * width < rows; ++a)
    for (ptrdiff_t b = 0; b <= a; ++b) {
      Pack m[width];
      const auto load = [&](ptrdiff_t row, ptrdiff_t j) {
        return row < rows ? out[row * stride + j] : Pack{};
      };
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i) m[i] = load(a * width + i, b);
      transpose(m);
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i) {
        m[i] += load(b * width + i, a);
        if (b * width + i < rows) out[(b * width + i) * stride + a] = m[i];
      }
      if (a == b) continue;
      transpose(m);
#pragma GCC unroll 8
      for (ptrdiff_t i = 0; i < width; ++i)
        if (a * width + i < rows) out[(a * width + i) * stride + b] = m[i];
    }
}

template <int Count> struct Floats {
  using Type [[gnu::vector_size(Count * sizeof(float)), gnu::may_alias]] = float;
};

template <int Count>
void apply_slices(const SparseView &m, SparseStep step, const float *x, float *y) {
  constexpr int size = Count < 2 * width ? Count : 2 * width, parts = Count / size;
  using Row = typename Floats<size>::Type;
  const Row *const in = reinterpret_cast<const Row *>(x);
  Row *const out = reinterpret_cast<Row *>(y);
  for (int s = 0; s < m.n_slices; ++s) {
    Row sum[slice_rows][parts] = {};
    for (ptrdiff_t k = m.start[s], end = m.start[s + 1]; k < end; k += slice_rows) {
#pragma GCC unroll 4
      for (int r = 0; r < slice_rows; ++r) {
#pragma GCC unroll 4
        for (int p = 0; p < parts; ++p)
          sum[r][p] += m.value[k + r] * in[ptrdiff_t{m.column[k + r]} * parts + p];
      }
    }
#pragma GCC unroll 4
    for (int r = 0; r < slice_rows; ++r) {
      const ptrdiff_t i = m.row[s * slice_rows + r];
      for (int p = 0; p < parts; ++p)
        out[i * parts + p] =
            step.a * (sum[r][p] + (m.diagonal[i] - step.shift) * in[i * parts + p]) +
            step.b * out[i * parts + p];
    }
  }
}

void apply_sparse(const SparseView &m, int n_vectors, SparseStep step, const float *x, float *y) {
  (n_vectors == 2   ? apply_slices<2>
   : n_vectors == 4 ? apply_slices<4>
   : n_vectors == 8 ? apply_slices<8>
                    : apply_slices<16>)(m, step, x, y);
}

// Sums term(i) over the packs of n doubles, in four chains to hide the latency of the addition.
template <typename Term> double reduce(size_t n, Term term) {
  Pack a{}, b{}, c{}, d{};
  size_t i = 0;
  for (; i + 4 <= n / width; i += 4) {
    a += term(i);
    b += term(i + 1);
    c += term(i + 2);
    d += term(i + 3);
  }
  for (; i < n / width; ++i) a += term(i);
  return total((a + b) + (c + d));
}

double dot(const double *x, const double *y, size_t n) {
  return reduce(n, [=](size_t i) { return packs(x)[i] * packs(y)[i]; });
}

void axpy(double a, const double *x, double *y, size_t n) {
  for (size_t i = 0; i < n / width; ++i) packs(y)[i] += a * packs(x)[i];
}

void scale(double a, double *x, size_t n) {
  for (size_t i = 0; i < n / width; ++i) packs(x)[i] *= a;
}

double update_dot(double s, double *y, double a, const double *x, double b, const double *z,
                  const double *probe, size_t n) {
  return reduce(n, [=](size_t i) {
    const Pack updated = s * packs(y)[i] + a * packs(x)[i] + b * packs(z)[i];
    packs(y)[i] = updated;
    return updated * packs(probe)[i];
  });
}

void rotate(double c, double s, double *x, double *y, size_t n) {
  for (size_t i = 0; i < n / width; ++i) {
    const Pack u = packs(x)[i], v = packs(y)[i];
    packs(x)[i] = c * u - s * v;
    packs(y)[i] = s * u + c * v;
  }
}

SecularSums secular(const double *e, const double *w, double origin, double shift,
                    double *reciprocal, size_t n) {
  Pack value{}, below{}, above{};
  for (size_t i = 0; i < n / width; ++i) {
    const Pack inverse = 1.0 / ((origin - packs(e)[i]) + shift);
    const Pack term = packs(w)[i] * inverse;
    const Pack slope = term * inverse;
    packs(reciprocal)[i] = inverse;
    value += term;
    below += inverse > 0 ? slope : Pack{};
    above += inverse > 0 ? Pack{} : slope;
  }
  return {total(value), total(below), total(above)};
}

// Counts sign changes of the leading minors. Their ratios would cost a division in each row.
void sturm_counts(const double *diagonal, const double *off_diagonal, int n, double unit,
                  double *points) {
  constexpr int count = sturm_points / width;
  Pack x[count], minor[count], before[count] = {};
  Mask changes[count] = {};
  for (int k = 0; k < count; ++k) {
    x[k] = unit * packs(points)[k];
    minor[k] = Pack{} + 1;
  }
  for (int i = 0; i < n; ++i) {
    const double level = unit * diagonal[i], off = i > 0 ? unit * off_diagonal[i - 1] : 0;
#pragma GCC unroll 8
    for (int k = 0; k < count; ++k) {
      const Pack next = (level - x[k]) * minor[k] - off * off * before[k];
      changes[k] -= (next < 0) ^ (minor[k] < 0);
      before[k] = minor[k];
      minor[k] = next;
      if (i % 8 != 7) continue;
      const Pack size = (next < 0 ? -next : next) + (before[k] < 0 ? -before[k] : before[k]);
      const Pack factor = 1 / size;
      minor[k] *= factor;
      before[k] *= factor;
    }
  }
  for (int k = 0; k < count; ++k) packs(points)[k] = __builtin_convertvector(changes[k], Pack);
}

double arithmetic_peak(long rounds) {
  constexpr int chains = 12;
  volatile double seed = 0.5;
  const double factor = seed;
  Pack x[chains];
  for (int i = 0; i < chains; ++i) x[i] = Pack{} + seed * i;
  for (long round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
    for (Pack &chain : x) chain = chain * factor + factor;
  }
  Pack sum{};
#pragma GCC unroll 12
  for (const Pack &chain : x) sum += chain;
  seed = total(sum);
  return 2.0 * width * chains * static_cast<double>(rounds);
}

} // namespace

extern const Kernels TRIQS_DED_TABLE;
const Kernels TRIQS_DED_TABLE{
    TRIQS_DED_NAME, apply_tile, apply_symmetric_tile, apply_sparse,   dot, axpy, scale, update_dot,
    rotate,         secular,    sturm_counts,         arithmetic_peak};

} // namespace triqs_ded

// Compiled once for each instruction set. It uses no library code: the linker would be free to
// give the whole program the copy of an inline function that was built with the widest set.
#include "simd/chases.hpp"
#include "simd/tiles.hpp"

namespace triqs_ded {
namespace {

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

// A step of the block recurrence takes a product, its overlaps with other vectors, and its own.
// The middle pass runs backwards, so that each starts on what the last has left in the cache.
struct Order {
  Order(size_t n, bool forwards)
      : first(forwards ? 0 : static_cast<ptrdiff_t>(n) / width - 1), step(forwards ? 1 : -1) {}
  ptrdiff_t first, step;
};

PairPack in_each_row(double left, double right) {
  PairPack x;
  for (int i = 0; i < 2 * width; ++i) x[i] = static_cast<float>(i % 2 == 0 ? left : right);
  return x;
}

Square update_pair(float *y, const Square &s, const float *x, const Square &a, const float *probe,
                   size_t n) {
  const PairPack s_own = in_each_row(s.m00, s.m11), s_other = in_each_row(s.m10, s.m01);
  const PairPack a_own = in_each_row(a.m00, a.m11), a_other = in_each_row(a.m10, a.m01);
  // Short sums in single precision are collected in double, so that rounding does not grow with n.
  constexpr ptrdiff_t run = 64;
  using Wide = double __attribute__((vector_size(2 * width * sizeof(double))));
  Wide own{}, other{};
  const Order order(n, probe == y);
  for (ptrdiff_t left = n / width, i = order.first; left > 0;) {
    PairPack run_own{}, run_other{};
    for (const ptrdiff_t rest = left > run ? left - run : 0; left > rest; --left, i += order.step) {
      const PairPack u = packs(y)[i], v = packs(x)[i];
      const PairPack updated =
          s_own * u + a_own * v + s_other * columns_swapped(u) + a_other * columns_swapped(v);
      packs(y)[i] = updated;
      run_own += updated * packs(probe)[i];
      run_other += updated * columns_swapped(packs(probe)[i]);
    }
    own += __builtin_convertvector(run_own, Wide);
    other += __builtin_convertvector(run_other, Wide);
  }
  Square product{};
  for (int i = 0; i < 2 * width; i += 2) {
    product.m00 += own[i];
    product.m11 += own[i + 1];
    product.m10 += other[i];
    product.m01 += other[i + 1];
  }
  return product;
}

Square update_columns(double *const *y, const Square &s, const double *const *x, const Square &a,
                      const double *const *probe, size_t n) {
  const auto [s00, s01, s10, s11] = s;
  const auto [a00, a01, a10, a11] = a;
  Pack *const y0 = packs(y[0]), *const y1 = packs(y[1]);
  const Pack *const x0 = packs(x[0]), *const x1 = packs(x[1]);
  const Pack *const probe0 = packs(probe[0]), *const probe1 = packs(probe[1]);
  Pack m00{}, m01{}, m10{}, m11{};
  const Order order(n, probe[0] == y[0]);
  for (ptrdiff_t rest = n / width, i = order.first; rest > 0; --rest, i += order.step) {
    const Pack left = s00 * y0[i] + s10 * y1[i] + a00 * x0[i] + a10 * x1[i];
    const Pack right = s01 * y0[i] + s11 * y1[i] + a01 * x0[i] + a11 * x1[i];
    y0[i] = left;
    y1[i] = right;
    m00 += probe0[i] * left;
    m01 += probe0[i] * right;
    m10 += probe1[i] * left;
    m11 += probe1[i] * right;
  }
  return {total(m00), total(m01), total(m10), total(m11)};
}

using SinglePack = Floats<width>::Type;

void to_single(double a, const double *x, float *y, size_t n) {
  for (size_t i = 0; i < n / width; ++i)
    reinterpret_cast<SinglePack *>(y)[i] = __builtin_convertvector(a * packs(x)[i], SinglePack);
}

void axpy_single(double a, const float *x, double *y, size_t n) {
  for (size_t i = 0; i < n / width; ++i)
    packs(y)[i] += a * __builtin_convertvector(reinterpret_cast<const SinglePack *>(x)[i], Pack);
}

void rotate(double c, double s, double *x, double *y, size_t n) {
  for (size_t i = 0; i < n / width; ++i) {
    const Pack u = packs(x)[i], v = packs(y)[i];
    packs(x)[i] = c * u - s * v;
    packs(y)[i] = s * u + c * v;
  }
}

Pack inverse_of(Pack x) {
#if TRIQS_DED_WIDTH == 8
  // From an estimate of 14 bits, in less time than a division of this width.
  const Pack y = __builtin_ia32_rcp14pd512_mask(x, x, 255), e = 1 - x * y;
  const Pack closer = y + y * e;
  return closer + closer * (e * e);
#else
  return 1 / x;
#endif
}

SecularSums secular(const double *e, const double *w, double origin, double shift,
                    double *reciprocal, size_t n) {
  Pack value{}, below{}, above{};
  for (size_t i = 0; i < n / width; ++i) {
    const Pack inverse = inverse_of((origin - packs(e)[i]) + shift);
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
const Kernels TRIQS_DED_TABLE{TRIQS_DED_NAME,
                              width,
                              apply_tile<double>,
                              apply_tile<float>,
                              apply_symmetric_tile,
                              apply_sparse,
                              dot,
                              axpy,
                              scale,
                              update_dot,
                              update_pair,
                              update_columns,
                              to_single,
                              axpy_single,
                              rotate,
                              secular,
                              sturm_counts,
                              chase_bulges,
                              narrow_band,
                              arithmetic_peak};

} // namespace triqs_ded

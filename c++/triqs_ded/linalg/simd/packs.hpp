// The registers of one instruction set. Like its neighbours, this is a part of kernels_simd.cpp.
#pragma once

#include "../kernels.hpp"

namespace triqs_ded {
namespace {

using std::ptrdiff_t;
using std::size_t;

constexpr ptrdiff_t width = TRIQS_DED_WIDTH;
using Pack = double __attribute__((vector_size(width * sizeof(double)), may_alias));
using Mask = long long __attribute__((vector_size(width * sizeof(double))));

const Pack *packs(const double *x) { return reinterpret_cast<const Pack *>(x); }
Pack *packs(double *x) { return reinterpret_cast<Pack *>(x); }

// The same bits, as `width` rows of two columns.
using PairPack = float __attribute__((vector_size(width * sizeof(double)), may_alias));
using PairMask = int __attribute__((vector_size(width * sizeof(double))));

const PairPack *packs(const float *x) { return reinterpret_cast<const PairPack *>(x); }
PairPack *packs(float *x) { return reinterpret_cast<PairPack *>(x); }

template <typename Real> struct Packed {
  using Type = Pack;
};
template <> struct Packed<float> {
  using Type = PairPack;
};

double total(Pack x) {
  double sum = 0;
  for (int i = 0; i < width; ++i) sum += x[i];
  return sum;
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#define SHUFFLE_FLOATS(a, ...) __builtin_shufflevector(a, a, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, Mask{__VA_ARGS__})
#define SHUFFLE_FLOATS(a, ...) __builtin_shuffle(a, PairMask{__VA_ARGS__})
#endif

PairPack columns_swapped(PairPack x) {
#if TRIQS_DED_WIDTH == 8
  return SHUFFLE_FLOATS(x, 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14);
#elif TRIQS_DED_WIDTH == 4
  return SHUFFLE_FLOATS(x, 1, 0, 3, 2, 5, 4, 7, 6);
#else
  return SHUFFLE_FLOATS(x, 1, 0, 3, 2);
#endif
}

// Moves each element one lane up, and `first` into the lowest.
Pack pushed(double first, Pack x) {
  const Pack entering{first};
#if TRIQS_DED_WIDTH == 8
  return SHUFFLE(x, entering, 8, 0, 1, 2, 3, 4, 5, 6);
#elif TRIQS_DED_WIDTH == 4
  return SHUFFLE(x, entering, 4, 0, 1, 2);
#else
  return SHUFFLE(x, entering, 2, 0);
#endif
}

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

template <int Count> struct Floats {
  using Type [[gnu::vector_size(Count * sizeof(float)), gnu::may_alias]] = float;
};

} // namespace
} // namespace triqs_ded

// Sweeps of rotations over band matrices, one sweep in each lane.
#pragma once

#include "packs.hpp"

namespace triqs_ded {
namespace {

// Of no use below the smallest normal number.
Pack inverse_root(Pack x) {
#if TRIQS_DED_WIDTH == 8
  // The estimate has 14 bits. The series is twice as quick as a root and a division of this width.
  const Pack y = __builtin_ia32_rsqrt14pd512_mask(x, x, 255), e = 1 - x * y * y;
  return y + y * e * ((0.5 + 0.375 * e) + 0.3125 * e * e);
#else
  Pack root;
  for (int k = 0; k < width; ++k) root[k] = __builtin_sqrt(x[k]);
  return root * (1 / x);
#endif
}

// Each lane chases one bulge from the last row up, and hands the rows that it has finished to the
// next lane. A single chase would wait on a root and a division in each row.
void chase_bulges(TridiagonalRow *rows, int n, const double *shifts, double negligible) {
  const Pack zero{}, one = zero + 1;
  Pack shift, s{}, c = one, g{}, change{};
  for (int k = 0; k < width; ++k) shift[k] = shifts[k];
  struct {
    Pack diagonal, off_diagonal, carried[2];
  } held{}, done{};
  Mask fresh = ~Mask{};
  constexpr int delay = 2 * width - 1;
  for (int i = n - 1; i >= -delay; --i) {
    const TridiagonalRow row = i >= 0 ? rows[i] : TridiagonalRow{};
    const Pack d = pushed(row.diagonal, done.diagonal),
               e = pushed(row.off_diagonal, done.off_diagonal);
    const Mask joined = (e > negligible) | (e < -negligible);
    const Pack bulge = s * e, kept = c * e, square = bulge * bulge + g * g;
    const Mask turns = joined & (square >= __DBL_MIN__);
    const Pack inverse = inverse_root(square);
    s = turns ? bulge * inverse : zero;
    c = turns ? g * inverse : one;
    const Pack lower = held.diagonal - change, mixed = (d - lower) * s + 2 * c * kept;
    change = s * mixed;
    done.diagonal = lower + change;
    done.off_diagonal = fresh ? zero : turns ? square * inverse : g;
    for (int a = 0; a < 2; ++a) {
      const Pack upper = pushed(row.carried[a], done.carried[a]);
      done.carried[a] = s * upper + c * held.carried[a];
      held.carried[a] = c * upper - s * held.carried[a];
    }
    held.diagonal = d;
    // Beyond a zero, a new bulge starts.
    g = joined ? c * mixed - kept : d - shift;
    s = joined ? s : one;
    fresh = ~joined;
    constexpr int last = width - 1;
    if (i + delay < n)
      rows[i + delay] = {done.diagonal[last],
                         done.off_diagonal[last],
                         {done.carried[0][last], done.carried[1][last]}};
  }
}

struct BandRows {
  Pack diagonal, near, far, carried[2];
};

[[gnu::always_inline]] inline BandRows pushed(const BandRow &row, const BandRows &rows) {
  return {pushed(row.diagonal, rows.diagonal),
          pushed(row.near, rows.near),
          pushed(row.far, rows.far),
          {pushed(row.carried[0], rows.carried[0]), pushed(row.carried[1], rows.carried[1])}};
}

[[gnu::always_inline]] inline BandRow last_lane(const BandRows &rows) {
  constexpr int k = width - 1;
  return {rows.diagonal[k], rows.near[k], rows.far[k], {rows.carried[0][k], rows.carried[1][k]}};
}

// Lane k clears the far element of row k + 1 and chases the bulge down, two rows at a time. It runs
// three rows behind the lane before it.
void narrow_band(BandRow *rows, int n) {
  const Pack zero{}, one = zero + 1;
  Pack c = one, s = zero, wait;
  for (int k = 0; k < width; ++k) wait[k] = 2 * k;
  const auto rotate_both = [&](Pack &u, Pack &v) {
    const Pack first = c * u - s * v;
    v = s * u + c * v;
    u = first;
  };
  BandRows upper{}, lower{}, earlier{};
  constexpr int delay = 3 * (width - 1);
  for (int i = 0; i < n + delay; i += 2, wait -= 1) {
    const BandRows next = pushed(i + 1 < n ? rows[i + 1] : BandRow{}, upper);
    upper = pushed(i < n ? rows[i] : BandRow{}, earlier);
    earlier = lower;
    lower = next;
    Pack bulge = zero;
    rotate_both(upper.far, upper.near);
    rotate_both(bulge, lower.far);
    const Mask starts = wait == 0;
    const Pack x = starts ? upper.near : upper.far, y = starts ? lower.far : bulge;
    const Pack square = x * x + y * y, inverse = inverse_root(square);
    const Mask turns = square >= __DBL_MIN__;
    c = turns ? x * inverse : one;
    s = turns ? -y * inverse : zero;
    rotate_both(upper.far, bulge);
    rotate_both(upper.near, lower.far);
    lower.far = starts ? zero : lower.far;
    const Pack mixed = (upper.diagonal - lower.diagonal) * s + 2 * c * lower.near;
    upper.diagonal -= s * mixed;
    lower.diagonal += s * mixed;
    lower.near = c * mixed - lower.near;
    for (int a = 0; a < 2; ++a) rotate_both(upper.carried[a], lower.carried[a]);
    if (i >= delay) rows[i - delay] = last_lane(upper);
    if (i + 1 >= delay && i + 1 < n + delay) rows[i + 1 - delay] = last_lane(lower);
  }
}

} // namespace
} // namespace triqs_ded

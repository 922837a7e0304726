#include "pair_lanczos.hpp"

#include <algorithm>
#include <type_traits>
#include <utility>

namespace triqs_ded {
namespace {

constexpr Square identity{1, 0, 0, 1};
/// Of a new vector, as a share of the largest element of T. Rounding would spoil a shorter one.
constexpr double shortest = 1e-5;
/// Two vectors with a smaller squared sine are separated before they are used, since the factor
/// that would do so magnifies the rounding of their overlaps.
template <typename Pairs>
constexpr double least_apart = std::is_same_v<Pairs, SinglePairs> ? 0.2 : 0.02;

Square operator*(const Square &a, const Square &b) {
  return {a.m00 * b.m00 + a.m01 * b.m10, a.m00 * b.m01 + a.m01 * b.m11,
          a.m10 * b.m00 + a.m11 * b.m10, a.m10 * b.m01 + a.m11 * b.m11};
}
Square operator-(const Square &a) { return {-a.m00, -a.m01, -a.m10, -a.m11}; }
Square transposed(const Square &a) { return {a.m00, a.m10, a.m01, a.m11}; }
Square inverse_of_triangle(const Square &r) {
  return {1 / r.m00, -r.m01 / (r.m00 * r.m11), 0, 1 / r.m11};
}

} // namespace

Singles SinglePairs::join(const Vector &first, const Vector &second) {
  Singles pair(2 * first.size());
  for (std::size_t i = 0; i < first.size(); ++i) {
    pair[2 * i] = static_cast<float>(first[i]);
    pair[2 * i + 1] = static_cast<float>(second[i]);
  }
  return pair;
}

Square SinglePairs::update(Pair &y, const Square &s, const Pair &x, const Square &a,
                           const Pair &probe) {
  return kernels().update_pair(y.data(), s, x.data(), a, probe.data(), y.size() / 2);
}

void DoublePairs::apply(const Pair &x, Pair &y) const {
  for (const int a : {0, 1}) h->apply(x[a], y[a]);
}

Square DoublePairs::update(Pair &y, const Square &s, const Pair &x, const Square &a,
                           const Pair &probe) {
  const std::array changed{y[0].data(), y[1].data()};
  const std::array added{x[0].data(), x[1].data()}, probes{probe[0].data(), probe[1].data()};
  return kernels().update_columns(changed.data(), s, added.data(), a, probes.data(), y[0].size());
}

template <typename Pairs>
PairLanczos<Pairs>::PairLanczos(Pairs pairs, Vector first, Vector second)
    : pairs_(pairs), start_(2, 2) {
  const auto normalize = [](Vector &x, double least) {
    const double length = norm(x);
    if (!(length > std::max(least, 1e-100))) throw DependentVectors();
    scale(1 / length, x);
    return length;
  };
  start_[0][0] = normalize(first, 0);
  for (int pass = 0; pass < 2; ++pass) start_[0][1] += project_out(first, second);
  start_[1][1] = normalize(second, 1e-12 * std::abs(start_[0][1]));
  previous_ = current_ = next_ = {Pairs::join(first, second), identity};
}

template <typename Pairs> const double *PairLanczos<Pairs>::advance() {
  if (size_ % 2 == 0) add_block();
  return column(size_++);
}

template <typename Pairs> void PairLanczos<Pairs>::add_block() {
  auto &w = next_.vectors;
  const auto &[v, factor] = current_;
  pairs_.apply(v, w);
  const Square back = -previous_.factor * transposed(coupling_);
  const Square a = transposed(factor) * Pairs::update(w, factor, previous_.vectors, back, v);
  largest_ = std::max({largest_, std::abs(a.m00), std::abs(a.m11), coupling_.m00, coupling_.m11});
  orthonormalize(Pairs::update(w, identity, v, -factor * a, w));
  const double origin = pairs_.origin(), unit = pairs_.unit();
  band_.insert(band_.end(),
               {origin + unit * a.m00, unit * (a.m01 + a.m10) / 2, unit * coupling_.m00,
                origin + unit * a.m11, unit * coupling_.m01, unit * coupling_.m11});
  std::swap(previous_, current_);
  std::swap(current_, next_);
}

template <typename Pairs> void PairLanczos<Pairs>::orthonormalize(Square gram) {
  const double least = std::pow(shortest * largest_, 2);
  if (!(gram.m00 > least)) throw DependentVectors();
  double removed = 0;
  if (gram.m01 * gram.m01 > (1 - least_apart<Pairs>)*gram.m00 * gram.m11) {
    auto &w = next_.vectors;
    removed = gram.m01 / gram.m00;
    gram = Pairs::update(w, {1, -removed, 0, 1}, w, {}, w);
  }
  const double first = std::sqrt(gram.m00), overlap = gram.m01 / first;
  const double rest = gram.m11 - overlap * overlap;
  if (!(rest > least)) throw DependentVectors();
  const Square triangle{first, overlap, 0, std::sqrt(rest)};
  coupling_ = triangle * Square{1, removed, 0, 1};
  next_.factor = inverse_of_triangle(triangle);
}

template class PairLanczos<SinglePairs>;
template class PairLanczos<DoublePairs>;

} // namespace triqs_ded

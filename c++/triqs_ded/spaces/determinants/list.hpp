// Lists of Slater determinants, and vectors over them.
#pragma once

#include <triqs_ded/linalg/vector.hpp>

#include <algorithm>
#include <bit>
#include <cstdint>

namespace triqs_ded {

/// Bit i is the occupation of mode i. The creators stand in rising order from the left.
using Bits = std::uint64_t;

constexpr Bits bit(int mode) { return Bits{1} << mode; }

/// -1 if an odd number of bits is set.
inline double parity_sign(Bits bits) { return 1.0 - 2.0 * __builtin_parityll(bits); }

class Determinants {
public:
  Determinants() { rebuild(); }
  /// They must be distinct.
  explicit Determinants(std::vector<Bits> list) : list_(std::move(list)) { rebuild(); }

  [[nodiscard]] int size() const { return count(list_); }
  Bits operator[](int i) const { return list_[i]; }
  [[nodiscard]] const std::vector<Bits> &all() const { return list_; }

  /// False for most determinants that are not listed, at the cost of one load and no branch.
  [[nodiscard]] bool may_hold(Bits bits) const {
    const Bits place = hash(bits) >> (shift_ - 3);
    return (marks_[place >> 3] >> (place & 7) & 1) != 0;
  }
  void prefetch(Bits bits) const { __builtin_prefetch(&slots_[hash(bits) >> shift_]); }
  /// Makes room for this many.
  void reserve(std::size_t n) {
    list_.reserve(n);
    rebuild(n);
  }
  /// The index, or -1.
  [[nodiscard]] int find(Bits bits) const { return slots_[slot(bits)]; }
  /// The index, which is a new one at the end if the determinant was not listed.
  int insert(Bits bits) {
    const std::size_t place = slot(bits);
    if (slots_[place] >= 0) return slots_[place];
    list_.push_back(bits);
    if (2 * list_.size() > slots_.size())
      rebuild();
    else
      enter(size() - 1, place);
    return size() - 1;
  }

private:
  static Bits hash(Bits bits) { return (bits ^ bits >> 23) * 0x9E3779B97F4A7C15ULL; }

  [[nodiscard]] std::size_t slot(Bits bits) const {
    std::size_t place = hash(bits) >> shift_;
    while (slots_[place] >= 0 && list_[slots_[place]] != bits)
      place = (place + 1) & (slots_.size() - 1);
    return place;
  }

  void enter(int index, std::size_t place) {
    slots_[place] = index;
    const Bits mark = hash(list_[index]) >> (shift_ - 3);
    marks_[mark >> 3] |= 1U << (mark & 7);
  }

  void rebuild(std::size_t room = 0) {
    slots_.assign(std::bit_ceil(3 * std::max(list_.size(), room) + 16), -1);
    marks_.assign(slots_.size(), 0);
    shift_ = 64 - std::countr_zero(slots_.size());
    for (int i = 0; i < size(); ++i) enter(i, slot(list_[i]));
  }

  std::vector<Bits> list_;
  std::vector<int> slots_;
  std::vector<std::uint8_t> marks_;
  int shift_ = 0;
};

/// Reads and writes the amplitudes of real or of complex vectors.
struct Amplitudes {
  bool complex;

  [[nodiscard]] int components(int n) const { return complex ? 2 * n : n; }
  [[nodiscard]] Vector zeros(int n) const { return Vector(padded(components(n))); }
  [[nodiscard]] Complex get(const Vector &x, std::ptrdiff_t i) const {
    return complex ? Complex(x[2 * i], x[2 * i + 1]) : x[i];
  }
  [[nodiscard]] double square(const Vector &x, std::ptrdiff_t i) const {
    return complex ? x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1] : x[i] * x[i];
  }
  void add(Vector &x, std::ptrdiff_t i, Complex value) const {
    x[complex ? 2 * i : i] += value.real();
    if (complex) x[2 * i + 1] += value.imag();
  }

  /// The vectors over another list, less what that list lacks.
  [[nodiscard]] std::vector<Vector> moved(const std::vector<Vector> &vectors,
                                          const Determinants &from, const Determinants &to) const {
    std::vector<Vector> result(vectors.size(), zeros(to.size()));
    for (int j = 0; j < to.size(); ++j)
      if (const int i = from.may_hold(to[j]) ? from.find(to[j]) : -1; i >= 0)
        for (int k = 0; k < count(vectors); ++k) add(result[k], j, get(vectors[k], i));
    return result;
  }
};

} // namespace triqs_ded

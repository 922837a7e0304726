// The many-body space, split into sectors of fixed (N_up, N_down) and orbital parities.
#pragma once

#include "spin_basis.hpp"
#include "spin_model.hpp"
#include <triqs_ded/linalg/vector.hpp>

#include <array>
#include <map>
#include <mutex>

namespace triqs_ded {

struct Filling {
  std::array<int, 2> particles;
  int parity;

  // Before release 17, libc++ has no <=> for std::array, so only == can be defaulted.
  bool operator==(const Filling &) const = default;
  bool operator<(const Filling &other) const {
    return particles != other.particles ? particles < other.particles : parity < other.parity;
  }
};

/// d_a or d+_a of one spin.
struct SpinLadder {
  int spin, orbital;
  bool creates;
};

/// The product of an up and a down block: a matrix within the vectors of a sector.
struct Tile {
  std::array<int, 2> block;
  int rows, columns, stride;
  std::ptrdiff_t offset;

  [[nodiscard]] std::ptrdiff_t row(std::ptrdiff_t i) const { return offset + i * stride; }
};

/// An off-diagonal part of the up-down interaction: an up operator times a down operator.
struct Coupling {
  int to, from; ///< tiles
  const BlockMap *rows, *columns;
};

struct Sector {
  Filling filling;
  std::vector<Tile> tiles;
  std::vector<Coupling> couplings;
  int dimension = 0;
  std::size_t storage = 0; ///< the length of a vector, padding included

  /// Where each state lies in a vector.
  [[nodiscard]] std::vector<std::ptrdiff_t> positions() const;
};

class HilbertSpace {
public:
  explicit HilbertSpace(SpinModel model);

  [[nodiscard]] const SpinModel &model() const { return model_; }
  [[nodiscard]] const SpinBlock &block(const Tile &tile, int spin) const {
    return bases_[spin][tile.block[spin]];
  }
  [[nodiscard]] int n_parities() const { return bases_[up].n_parities(); }

  [[nodiscard]] int charge(int orbital) const { return charges_[orbital]; }

  /// Built on first use; safe to call from several threads. A filling out of range has no states.
  [[nodiscard]] const Sector &sector(const Filling &filling) const;

  [[nodiscard]] const Sector &target(const Sector &from, const SpinLadder &ladder) const;

  /// Up to a sign that depends on the sector and the spin alone.
  [[nodiscard]] Vector apply(const SpinLadder &ladder, const Sector &from, const Vector &x) const;

private:
  [[nodiscard]] Sector build_sector(const Filling &filling) const;

  SpinModel model_;
  std::vector<int> charges_;
  std::array<SpinBasis, 2> bases_;
  /// By down block, then by the up operator d+_a d_c: the down operator that multiplies it.
  std::vector<std::vector<BlockMap>> partners_;
  mutable std::mutex mutex_;
  mutable std::map<Filling, Sector> sectors_;
};

} // namespace triqs_ded

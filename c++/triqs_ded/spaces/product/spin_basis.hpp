// The Fock states of one spin species, and the operators within it.
#pragma once

#include "spin_model.hpp"

#include <vector>

namespace triqs_ded {

struct Element {
  int to, from;
  double value;
};

/// An operator restricted to the states of one block.
struct BlockMap {
  int target = -1; ///< the block that it leads to; -1 if it gives zero
  std::vector<Element> elements;
};

/// The states with one particle number and one set of parities.
struct SpinBlock {
  std::vector<unsigned> states; ///< bit i is the occupation of site i
  std::vector<int> kind;        ///< for each state, its index in `impurity_states`
  std::vector<unsigned> impurity_states;
  std::vector<double> interaction_diagonal; ///< of the same-spin interaction

  /// Off-diagonal elements in compressed rows: `factor` times the one-body element at
  /// `parameter`, or `factor` alone (the same-spin interaction) where `parameter` is -1.
  std::vector<int> start, column, parameter;
  std::vector<double> factor;

  std::vector<BlockMap> create, annihilate; ///< by orbital
  std::vector<BlockMap> transfer;           ///< d+_a d_c, at a * n_orbitals + c
};

class SpinBasis {
public:
  SpinBasis(const SpinModel &model, const std::vector<int> &charges, int spin);

  [[nodiscard]] int n_parities() const { return n_parities_; }
  [[nodiscard]] int index(int particles, int parity) const {
    return particles * n_parities_ + parity;
  }
  const SpinBlock &operator[](int index) const { return blocks_[index]; }

private:
  int n_parities_;
  std::vector<SpinBlock> blocks_;
};

} // namespace triqs_ded

// The Hamiltonian of one model, between determinants.
#pragma once

#include "interaction.hpp"

#include <triqs_ded/linalg/sparse.hpp>

namespace triqs_ded {

/// A determinant that H joins to a given one.
struct Neighbour {
  Bits bits;
  std::complex<float> element;
  float rise; ///< of the diagonal element
};

/// The resources that a model takes: counted and not measured, and so the same on every machine.
struct Effort {
  double nanoseconds = 0;
  int longest_list = 0;
};

/// Energies are measured from `origin`, the lowest one without hopping or exchange.
class Terms {
public:
  Terms(const DeterminantBasis &basis, OneBody one_body);

  [[nodiscard]] const DeterminantBasis &basis() const { return *basis_; }
  [[nodiscard]] Effort &effort() const { return effort_; }
  [[nodiscard]] double origin() const { return origin_; }
  /// The energy that a cut is measured in: U, or without one the largest one-body element.
  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] double level(int mode) const { return levels_[mode]; }
  [[nodiscard]] double diagonal(Bits bits) const;

  /// Those whose elements are at least `least` in size. They lie at the start of the buffer.
  std::span<const Neighbour> neighbours(Bits bits, double least,
                                        std::vector<Neighbour> &buffer) const;

  /// H within the list; as a real matrix of twice the size if the model is complex.
  [[nodiscard]] SparseElements matrix(const Determinants &list) const;

private:
  /// From the lower of two modes to the higher.
  struct Hop {
    Bits ends, lower, between;
    Complex value;
    float rise, size;
  };

  /// One bit for each of 64 hops: whether its lower mode is filled, and whether its upper one is.
  struct Ends {
    Bits lower = 0, upper = 0;
  };
  static constexpr int hops_in_a_word = 64;

  void tabulate_ends(int n_modes);
  /// Of the hops from `first` on.
  [[nodiscard]] Ends filled_ends(Bits bits, int first) const;

  const DeterminantBasis *basis_;
  std::vector<double> levels_;
  /// For each byte of a determinant, the sum of the levels of each of its values.
  std::vector<std::array<double, 256>> level_sums_;
  /// The interaction and the levels, for each filling of the flavors.
  std::vector<double> impurity_energies_;
  std::vector<Hop> hops_;
  /// For each word of hops, each byte of a determinant, and each of its values.
  std::vector<std::array<Ends, 256>> ends_;
  double origin_ = 0, unit_ = 0;
  mutable Effort effort_;
};

} // namespace triqs_ded

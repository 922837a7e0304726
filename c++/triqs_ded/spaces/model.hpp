// What defines a finite impurity model.
#pragma once

#include <triqs_ded/linalg/vector.hpp>

#include <array>
#include <span>

namespace triqs_ded {

/// A mode is a spin-orbital of the impurity or its bath. The first ones, the flavors, are those of
/// the impurity, and they alone interact.
inline constexpr int max_modes = 64, max_flavors = 16;

/// Flavors between which G may have elements.
using Channel = std::vector<int>;

/// All that the models of one batch share.
struct Structure {
  int n_flavors = 0;
  /// For each mode, its cluster: hopping stays within one. Clusters are numbered from 0, and each
  /// holds a flavor.
  std::vector<int> cluster;
  /// Row-major and antisymmetric: H_int = 1/4 sum of V[a][b][c][d] d+_a d+_b d_d d_c.
  std::vector<Complex> interaction;
  /// Whether H may have imaginary parts.
  bool complex = false;
  /// Sets of channels whose thermal G are equal by symmetry. Each flavor is in one channel.
  std::vector<std::vector<Channel>> equal_channels;
  /// A group of permutations of the flavors that leave every model unchanged, up to phases. Each
  /// takes a channel, in its order, to an equal one.
  std::vector<std::vector<int>> permutations;
  /// The pairs of flavors whose <n_a n_b> is wanted.
  std::vector<std::array<int, 2>> pairs;

  [[nodiscard]] int n_modes() const { return count(cluster); }
  [[nodiscard]] int n_clusters() const;
  [[nodiscard]] Complex v(int a, int b, int c, int d) const {
    return interaction[((a * n_flavors + b) * n_flavors + c) * n_flavors + d];
  }
  /// The largest element of the interaction, or 1 if there is none.
  [[nodiscard]] double interaction_scale() const;

  /// Calls visit(a, b, c, d) for each term with a < b and c < d that is not zero.
  template <typename Visit> void for_each_term(Visit visit) const {
    for (int a = 0; a < n_flavors; ++a)
      for (int b = a + 1; b < n_flavors; ++b)
        for (int c = 0; c < n_flavors; ++c)
          for (int d = c + 1; d < n_flavors; ++d)
            if (v(a, b, c, d) != 0.0) visit(a, b, c, d);
  }

  /// Throws std::invalid_argument unless the sizes, the interaction and the sets are consistent.
  void validate() const;
};

inline Structure validated(Structure structure) {
  structure.validate();
  return structure;
}

/// The Hermitian matrix of one model, row-major over the modes.
using OneBody = std::span<const Complex>;

/// Throws std::invalid_argument unless the matrix is finite, Hermitian and fits the structure.
void validate(const Structure &structure, OneBody one_body);

} // namespace triqs_ded
